import { execFileSync } from 'node:child_process'
import { cpSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { edgewright, repository, temporaryFolder } from '../support/command-line.ts'
import { execute, program, resource, task } from '../support/control-project.ts'

const flags = '--target=wasm32 -O2 -mbulk-memory -nostdlib -Wl,--no-entry -Wall -Wextra -Werror'.split(' ')

async function buildAndTest(cwd, output, ...sources) {
  expect((await edgewright(['types', '.'], { cwd })).code).toBe(0)
  execFileSync('clang', [...flags, '-o', output, ...sources], { cwd })
  return (await edgewright(['test', '.'], { cwd })).output
}

test('the example with three languages builds from its source, and its header is up to date', async () => {
  const [example, cwd] = [join(repository, 'examples/three-languages'), temporaryFolder()]
  cpSync(example, cwd, { recursive: true })
  for (const built of ['heater.wasm', 'types']) rmSync(join(cwd, built), { recursive: true })
  expect(await buildAndTest(cwd, 'heater.wasm', 'heater.c')).toContain('2 scenarios passed')
  expect(readFileSync(join(cwd, 'types/heater.h'), 'utf8')).toBe(readFileSync(join(example, 'types/heater.h'), 'utf8'))
})

const ports = Object.entries({
  Flag: 'BOOL',
  Big: 'LINT',
  Name: 'STRING[4]',
  Wide: 'WSTRING[2]',
  Axes: 'ARRAY[1..2, 0..2] OF Axis',
  default: 'SINT',
  Dt: 'LREAL',
  Began: 'INT',
  Stops: 'INT',
  Divisor: 'INT',
}).map(([name, type]) => ({ name, type, direction: 'local', description: 'ends */ a /* comment' }))
const members = [
  { name: 'Ready', type: 'BOOL' },
  { name: 'Speed', type: 'LREAL' },
  { name: 'Code', type: 'BYTE' },
]

const main = `#include "types/p.h"
#ifdef __cplusplus
struct Setting { volatile int value; Setting() { value = -5; } } setting;
#else
struct { int value; } setting = { -5 };
#endif
int share(int divisor);
void start(Io *io, const Cycle *cycle, StartKind kind) { (void)cycle; io->Began = 10 + kind; }
void stop(Io *io, const Cycle *cycle) { (void)cycle; io->Stops++; }
void execute(Io *io, const Cycle *cycle) {
  io->Flag = edgewright_raise("tick") && !edgewright_raise("other");
  io->Big = -(1LL << 60);
  __builtin_memcpy(io->Name, "abc", 4);
  io->Wide[0] = 0x20AC;
  io->Axes[1][2].Speed = share(io->Divisor);
  io->Axes[1][2].Code = 7;
  io->default_ = setting.value;
  io->Dt = cycle->dt + cycle->count;
}`

test.each(['c', 'cpp'])('a module from .%s files sees every kind of port where the node has it', async (suffix) => {
  const cwd = temporaryFolder({
    [`main.${suffix}`]: main,
    [`share.${suffix}`]: '#include "types/p.h"\nint share(int divisor) { return 12 / divisor; }',
    'plant.yaml':
      resource('Program', 'p', {
        language: 'wasm',
        sourceFrom: { file: 'p.wasm' },
        types: [{ name: 'Axis', members }],
        ports,
      }) +
      program('tally', { Runs: 'out DINT' }, execute('io.Runs++')) +
      task('main', { P: 'p' }) +
      task('tick', { T: 'tally' }, { userEvent: 'tick' }),
    'plant.test.yaml': `name: ports
steps:
  - set: { P.Divisor: 4 }
  - advance: 30ms
  - expect: { P.Flag: true, P.Big: '-1152921504606846976', P.Name: abc, P.Wide: €, P.default: -5, P.Dt: 2.01 }
  - expect: { 'P.Axes[2,2]': { Ready: false, Speed: 3, Code: 7 }, P.Began: 10, T.Runs: 3 }
  - restart: hot
  - expect: { P.Began: 12, P.Stops: 1 }
  - set: { P.Divisor: 0 }
  - fault: divide by zero, in the function share
    within: 10ms`,
  })
  expect(await buildAndTest(cwd, 'p.wasm', `main.${suffix}`, `share.${suffix}`)).toContain('1 scenario passed')
})
