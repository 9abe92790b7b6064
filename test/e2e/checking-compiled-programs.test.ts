import { expect, test } from 'vitest'
import { edgewright, temporaryFolder } from '../support/command-line.ts'
import { program, resource, task } from '../support/control-project.ts'
import { wasmProgram } from '../support/web-assembly.ts'

const run = (command, files) => edgewright([command, '.'], { cwd: temporaryFolder(files) })
const memory = '(memory (export "memory") 1)'
const idle = '(func (export "execute") (param i32 i32))'

test('a mistake in Structured Text is shown at its line and column, in a manifest or in its own file', async () => {
  const { code, stderr } = await run('validate', {
    'a.yaml': `apiVersion: edgewright.io/v1
kind: Program
metadata: { name: inline }
spec:
  language: st
  source: |
    PROGRAM P VAR i : INT; END_VAR
      i := TRUE;
    END_PROGRAM
---
${resource('Program', 'filed', { language: 'st', sourceFrom: { file: 'b.st' } })}`,
    'b.st': Buffer.from('\uFEFFPROGRAM P\r\n  j := 1;\r\nEND_PROGRAM\r\n', 'utf16le'),
  })
  expect(code).toBe(1)
  expect(stderr).toMatch(/a\.yaml:8:12: error: .*expected INT, but this is BOOL/)
  expect(stderr).toMatch(/b\.st:2:3: error: .*"j" is not declared/)
})

test('spec.ports adds to the variables of Structured Text, and must agree with them', async () => {
  const source = 'PROGRAM P VAR_INPUT Low : INT := 1; High : INT := 9; END_VAR END_PROGRAM'
  const st = (ports) => program('p', ports, source, { language: 'st' }) + task('main', { P: 'p' })
  const steps =
    '[{ expect: { P.Low: 5, P.High: 9 } }, { set: { P.Low: 6 } }, { restart: warm }, { expect: { P.Low: 6 } }]'
  const added = await run('test', {
    'a.yaml': st({ Low: ['in INT', { initial: 5, retain: true }] }),
    'a.test.yaml': `name: added\nsteps: ${steps}`,
  })
  expect(added.output).toContain('1 scenario passed')
  const { stderr } = await run('validate', { 'a.yaml': st({ Low: 'in DINT', High: 'out INT', Hihg: 'in INT' }) })
  for (const mistake of ['declares Low as INT', 'with the direction in', 'no variable "Hihg"; did you mean "High"'])
    expect(stderr).toContain(mistake)
})

test('a module that cannot run is refused with the cause', async () => {
  const modules = {
    'no binary WebAssembly': program('text', {}, 'int main() {}', { language: 'wasm' }),
    'it is not valid': program('cut', {}, 'AGFzbQEAAAABBw==', { language: 'wasm' }),
    'it imports wasi.fd_write': wasmProgram('wasi', {}, `(import "wasi" "fd_write" (func)) ${memory} ${idle}`),
    'does not export its memory': wasmProgram('hidden', {}, `(memory 1) ${idle}`),
    'does not export a function "execute"': wasmProgram('idle', {}, memory),
    'built for other ports': wasmProgram('stale', { A: 'in INT' }, memory + idle).replace('type: INT', 'type: DINT'),
    'starts with more than 64 MiB': wasmProgram('large', {}, `(memory (export "memory") 1025) ${idle}`),
    'its memory is shared': wasmProgram('shared', {}, `(memory (export "memory") 1 1 shared) ${idle}`),
    'exactly one memory': wasmProgram('two', {}, `${memory} (memory 1) ${idle}`),
  }
  const { code, stderr } = await run('validate', { 'a.yaml': Object.values(modules).join('') })
  expect(code).toBe(1)
  for (const cause of Object.keys(modules)) expect(stderr).toContain(cause)
})

test('a module’s memory grows up to 64 MiB, and its ports follow', async () => {
  const grow = `(func (export "execute") (param $io i32) (param i32)
    (drop (memory.grow (i32.const 1))) (i32.store (local.get $io) (memory.size)))`
  const { output } = await run('test', {
    'a.yaml': wasmProgram('p', { Pages: 'out DINT' }, memory + grow) + task('main', { P: 'p' }),
    'a.test.yaml': 'name: grows\nsteps: [{ advance: 20s }, { expect: { P.Pages: 1024 } }]',
  })
  expect(output).toContain('1 scenario passed')
})

test('a frame outside the memory keeps the program from starting', async () => {
  const { stdout } = await run('test', {
    'a.yaml': wasmProgram('p', { A: 'out DINT' }, memory + idle, 65_528) + task('main', { P: 'p' }),
    'a.test.yaml': 'name: starts\nsteps: [{ advance: 1s }]',
  })
  expect(stdout).toContain('the frame must lie within the memory')
})
