import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { Trash } from './trash.ts'

function trashWith(times: number[]) {
  const trash = new Trash(mkdtempSync(join(tmpdir(), 'ew-')))
  for (const [index, time] of times.entries()) {
    const folder = trash.folderOf(String(index))
    mkdirSync(join(folder, 'data/machines/oven'), { recursive: true })
    const content = { cause: 'removed', bytes: 1, time }
    writeFileSync(join(folder, 'entry.json'), JSON.stringify({ formatVersion: 1, content }))
  }
  return trash
}

test('the oldest entries go once there are more than 1,000', async () => {
  const now = Date.now()
  const trash = trashWith(Array.from({ length: 1002 }, (_none, index) => now - index))
  expect((await trash.sweep()).map(({ id }) => id)).toEqual(['1000', '1001'])
  expect(await trash.list()).toHaveLength(1000)
})

test('an entry from before the clock was set gets its seven days from then on', async () => {
  const trash = trashWith([60_000])
  expect(await trash.sweep()).toEqual([])
  expect((await trash.list())[0].expires).toBeGreaterThan(Date.now() + 6 * 24 * 3_600_000)
})
