import { connections, execute, program, resource, task } from './control-project.ts'
import { wasmProgram } from './web-assembly.ts'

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

/** Structured Text (`S`), WebAssembly (`W`) and TypeScript (`T`) in one task. `Trip` 1 is a fault, and 2 a hang. */
export const threeLanguages = (version, watchdogTime = '20s') =>
  sequence(version) +
  doubler(version) +
  program(
    'check',
    { Single: 'in DINT', Double: 'in DINT', Slips: 'out DINT' },
    execute('if (io.Double !== 2 * io.Single) io.Slips++'),
  ) +
  task('languages', { S: 'sequence', W: 'doubler', T: 'check' }, { cycleTime: '10ms', watchdogTime }) +
  connections('languages', [
    ['S.Count', 'W.In'],
    ['S.Count', 'T.Single'],
    ['W.Out', 'T.Double'],
  ])
