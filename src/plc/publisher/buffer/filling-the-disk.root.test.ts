import { randomBytes } from 'node:crypto'
import { statfsSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { SmallDisk } from '../../../../test/support/small-disk.ts'
import { isDiskFull } from '../../../storage/database-space.ts'
import { Outbox } from './outbox.ts'

test('the buffer leaves the last of a disk alone, keeps what it has on a full one, and goes on afterwards', () => {
  using disk = new SmallDisk(undefined, 8)
  const outbox = new Outbox(join(disk.folder, 'buffer'), () => expect.unreachable())
  let time = 0
  function add(count: number) {
    for (const end = time + count; time < end; time++) {
      const value = randomBytes(20_000).toString('base64')
      outbox.push({ time, values: [{ name: 'A.B', type: 'string', value, grade: 'good' }], alarms: [] })
      outbox.store()
    }
  }
  add(3)
  disk.fill()
  add(3)
  expect(isDiskFull(outbox.diskFailure)).toBe(true)
  disk.free()
  add(1)
  expect(outbox.diskFailure).toBeUndefined()
  disk.fill(80)
  add(100)
  expect(isDiskFull(outbox.diskFailure)).toBe(true)
  expect(statfsSync(disk.folder).bavail).toBeGreaterThan(50)

  const times = []
  for (let next; (next = outbox.take()); outbox.confirm(1)) times.push(next.entry.time)
  expect(times).toEqual([...Array(time).keys()])
})
