import { spawnSync } from 'node:child_process'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { edgewright, repository, temporaryFolder, writeFiles } from '../support/command-line.ts'
import { program } from '../support/control-project.ts'

const ports = {
  Run: 'in BOOL',
  Total: 'out LINT',
  Axes: 'local ARRAY[1..2] OF Axis',
  Levels: 'out ARRAY[0..3] OF REAL',
  Name: ['in STRING', { description: 'ends */ early' }],
}
const types = [{ name: 'Axis', members: [{ name: 'Speed', type: 'REAL' }] }]
const manifest = program('mixer', ports as any, undefined!, { types, sourceFrom: { file: 'mixer.ts' } })
const source = (body) =>
  `import type { Cycle, Io } from './types/mixer'\nexport function execute(io: Io, cycle: Cycle) {\n${body}\n}\n`

test('the declarations let a compiler check io, and the program stays valid', async () => {
  const cwd = temporaryFolder({ 'mixer.yaml': manifest })
  const check = (body) => {
    writeFiles(cwd, { 'mixer.ts': source(body) })
    return spawnSync(join(repository, 'node_modules/.bin/tsc'), ['--strict', '--noEmit', 'mixer.ts'], {
      cwd,
      encoding: 'utf8',
    }).stdout
  }
  expect(await edgewright(['types', '.'], { cwd })).toMatchObject({ code: 0, output: 'types/mixer.d.ts\n' })
  expect(check('io.Runn = true')).toContain("Did you mean 'Run'?")
  expect(check('io.Total = 1')).toContain("not assignable to type 'bigint'")
  expect(
    check(
      'if (io.Run) io.Total += 1n\nio.Levels[0] = io.Axes[1].Speed * cycle.dt\ncycle.alarm(io.Name, true, { severity: 5 })',
    ),
  ).toBe('')
  expect((await edgewright(['validate', '.'], { cwd })).code).toBe(0)
})

test('a port of an unknown type is reported at its line', async () => {
  const cwd = temporaryFolder({ 'p.yaml': program('p', { A: 'in REEL' }, '') })
  expect(await edgewright(['types', '.'], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^p.yaml:9:.*REAL/),
  })
})
