import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { executable, temporaryFolder } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { type Plant, startPlant } from '../support/plant.ts'

let plant: Plant
beforeAll(async () => {
  plant = await startPlant()
  // With nothing declared, the start does not wait for the node.
  await plant.ready('EdgeNode', 'local')
})
afterAll(() => plant?.stop())

/** What a command writes to a pseudo-terminal, which `script` of util-linux gives it. */
function onTerminal(words: string, env: object = {}) {
  const command = `'${process.execPath}' '${executable}' ${words} --data-dir '${plant.dataDir}'`
  const options = { env: { PATH: process.env.PATH, TERM: 'xterm-256color', ...env } }
  return new Promise<string>((resolve) =>
    execFile('script', ['-qc', command, '/dev/null'], options, (_error, stdout) => resolve(stdout)),
  )
}

test('there is colour, unless NO_COLOR is set', async () => {
  expect(await onTerminal('status')).toContain('\x1b[32mReady')
  expect(await onTerminal('status', { NO_COLOR: '1' })).toContain('   Ready   ')
})

test('long work shows what it waits for on one line, which is wiped before the outcome', async () => {
  const folder = temporaryFolder({
    'far.yaml': resource('Function', 'far', { source: 'return 1', nodeSelector: { line: 'z' } }),
  })
  const printed = await onTerminal(`apply '${join(folder, 'far.yaml')}' --wait --timeout 3s`)
  expect(printed).toMatch(/\r\[\ds\] 0 of 1 ready; Function\/far: NoNodeSelected/)
  expect(printed).toContain('\r\x1b[Kerror: Function/far is not Ready')
})
