import { afterAll, beforeAll, expect, test } from 'vitest'
import { connections, execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'
import { wasmProgram } from '../support/web-assembly.ts'

// Each version has other variables, so that everything moves in memory.
const sequence = (version) =>
  resource('Program', 'sequence', {
    language: 'st',
    ports: [{ name: 'Valve', type: 'BOOL', direction: 'out', safeValue: false }],
    source: `FUNCTION_BLOCK Meter
  VAR Pad${version} : ARRAY[0..${version}] OF LINT; Calls : DINT; END_VAR VAR_OUTPUT Seen : DINT; END_VAR
  Calls := Calls + 1; Seen := Calls;
END_FUNCTION_BLOCK
PROGRAM Sequence
  VAR Pad${version} : ARRAY[0..${version}] OF LINT; M : Meter; Delay : TON; Zero : INT; END_VAR
  VAR RETAIN Long : TON; Starts : CTU; Edges : INT; END_VAR VAR Edge : R_TRIG; END_VAR
  VAR_INPUT Trip : INT; END_VAR
  VAR_OUTPUT Count, Metered, Version, Slips : DINT; Elapsed, Retained : TIME; Valve : BOOL; END_VAR
  Count := Count + 1; Version := ${version}; Valve := TRUE;
  M(Seen => Metered);
  Edge(CLK := TRUE); Edges := Edges + TO_INT(Edge.Q);
  Delay(IN := TRUE, PT := T#1h); Long(IN := TRUE, PT := T#1h, ET => Retained);
  IF Delay.ET < Elapsed OR Metered <> Count THEN Slips := Slips + 1; END_IF;
  Elapsed := Delay.ET;
  IF Trip = 1 THEN Count := Count / Zero; END_IF;
  WHILE Trip = 2 DO Zero := 0; END_WHILE;
END_PROGRAM`,
  })

const doubler = (version) =>
  wasmProgram(
    'doubler',
    { In: 'in DINT', Out: 'out DINT', Count: 'out DINT', Version: 'out DINT', Trip: 'in DINT', Own: 'out DINT' },
    `(memory (export "memory") 1) (global $own (mut i32) (i32.const 0))
    (func (export "execute") (param $io i32) (param $cycle i32)
      (i32.store offset=4 (local.get $io) (i32.shl (i32.load (local.get $io)) (i32.const 1)))
      (i32.store offset=8 (local.get $io) (i32.add (i32.load offset=8 (local.get $io)) (i32.const 1)))
      (i32.store offset=12 (local.get $io) (i32.const ${version}))
      (global.set $own (i32.add (global.get $own) (i32.const 1)))
      (i32.store offset=20 (local.get $io) (global.get $own))
      (if (i32.eq (i32.load offset=16 (local.get $io)) (i32.const 1)) (then (drop (i32.load (i32.const -8)))))
      (loop $again (br_if $again (i32.eq (i32.load offset=16 (local.get $io)) (i32.const 2)))))`,
  )

const project = (version, watchdogTime = '20s') =>
  sequence(version) +
  doubler(version) +
  program(
    'check',
    { Single: 'in DINT', Double: 'in DINT', Slips: 'out DINT' },
    execute('if (io.Double !== 2 * io.Single) io.Slips++'),
  ) +
  task('main', { S: 'sequence', W: 'doubler', T: 'check' }, { cycleTime: '10ms', watchdogTime }) +
  connections('wires', [
    ['S.Count', 'W.In'],
    ['S.Count', 'T.Single'],
    ['W.Out', 'T.Double'],
  ])

let plant, plc
beforeAll(async () => {
  plant = await startPlant({ manifests: project(0) })
  plc = plcOf(plant)
})
afterAll(() => plant?.stop())

test('three languages hand values on within one cycle, and nothing of the rehearsal remains', async () => {
  await expect.poll(() => plc.value('S.Elapsed')).toBeGreaterThan(200)
  const [count, doubled, own, slips] = await plc.read('S.Count', 'W.Out', 'W.Own', 'T.Slips')
  expect([doubled, own, slips]).toEqual([2 * count, count, 0])
})

test('timers, block instances and ports keep their state through online changes', async () => {
  for (const version of [1, 2, 3]) {
    await plant.apply(project(version))
    await expect.poll(() => plc.read('S.Version', 'W.Version')).toEqual([version, version])
  }
  const [count, ...others] = await plc.read('S.Count', 'S.Metered', 'W.Count', 'S.Edges', 'S.Slips', 'T.Slips')
  expect(others).toEqual([count, count, 1, 0, 0])
  expect(await plc.value('S.Elapsed')).toBeGreaterThanOrEqual((count - 1) * 10)
})

test('a retained timer goes on after a warm start, and another begins again', async () => {
  await plc.service().stop()
  const before = await plc.value('S.Retained')
  await plc.service().start({ kind: 'warm' })
  await expect.poll(() => plc.value('S.Count')).toBeGreaterThan(0)
  const [retained, elapsed] = await plc.read('S.Retained', 'S.Elapsed')
  expect(retained - elapsed).toBe(before + 10)
})

test.each([
  ['S', 1, { reason: 'ProgramException', program: 'sequence', line: 16, message: 'division by zero' }],
  ['S', 2, { reason: 'WatchdogExpired', program: 'sequence', line: 17 }],
  ['W', 1, { reason: 'ProgramException', program: 'doubler', message: expect.stringContaining('out of bounds') }],
  ['W', 2, { reason: 'WatchdogExpired', program: 'doubler' }],
])('%s with Trip %i stops the PLC with safe outputs, and it starts again', async (instance, trip, fault) => {
  await plant.apply(project(3, trip === 2 ? '2s' : '20s'))
  await plc.write({ [`${instance}.Trip`]: trip })
  await expect.poll(() => plc.service().status()).toMatchObject({ state: 'Faulted', fault })
  expect(await plc.value('S.Valve')).toBe(false)
  await plc.service().start({ kind: 'warm' })
  await expect.poll(() => plc.value('S.Valve')).toBe(true)
})
