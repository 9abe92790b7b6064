// The same logic in Structured Text and in C at gcc -O2. Both must come to the same result.
import { execFileSync } from 'node:child_process'
import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { getHeapStatistics } from 'node:v8'
import { compileSource } from '../../src/iec/compile-source.ts'
import loader from '../../src/plc/languages/structured-text.ts'
import { temporaryFolder } from '../support/command-line.ts'
import { median } from './batches.ts'

const [turns, rounds, cycles] = [process.argv.includes('--quick') ? 5 : 50, 20, 1000]
const sources = join(import.meta.dirname, 'structured-text')
const folder = temporaryFolder()

function instanceOf(source: string) {
  const { block, code, mistakes } = compileSource(source)
  if (!block || !code) throw new Error(JSON.stringify(mistakes))
  const memory = new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true })
  const bytes = Buffer.from(memory.buffer, 0, block.size)
  bytes.write(block.initial, 'base64')
  const host = { memory, cycle: Float64Array.of(0.01, 0, 0) } as any
  const instance = loader.load({ ...block, name: 'bench', language: 'st', code }, host).instantiate('bench', bytes)
  return { instance, result: () => bytes.readUInt32LE(block.ports[0].offset) }
}

function run(instance: { execute(): void }, count: number) {
  for (let cycle = 0; cycle < count; cycle++) instance.execute()
}

/** Nanoseconds of a cycle in the best round, and the result. */
function measure(source: string) {
  const { instance, result } = instanceOf(source)
  let best = Infinity
  for (let round = 0; round < rounds; round++) {
    const began = performance.now()
    run(instance, cycles)
    best = Math.min(best, ((performance.now() - began) * 1e6) / cycles)
  }
  return [best, result()]
}

for (const name of ['machine', 'signals', 'telegram']) {
  const binary = join(folder, name)
  execFileSync('gcc', ['-O2', '-ffp-contract=off', '-o', binary, join(sources, `${name}.c`)])
  let [ours, inC] = [Infinity, Infinity]
  // They take turns, so that a busy spell of the machine does not fall on one alone.
  for (let turn = 0; turn < turns; turn++) {
    const [theirTime, expected] = String(execFileSync(binary, [rounds, cycles].map(String)))
      .split(' ')
      .map(Number)
    const [time, result] = measure(readFileSync(join(sources, `${name}.st`), 'utf8'))
    if (result !== expected) throw new Error(`${name}: Structured Text gives ${result}, and C ${expected}`)
    ours = Math.min(ours, time)
    inC = Math.min(inC, theirTime)
  }
  console.log(
    `${name}: ${ours.toFixed(0)} ns a cycle, C ${inC.toFixed(0)} ns: ${(ours / inC).toFixed(2)}× (target: at most 2×)`,
  )
}
rmSync(folder, { recursive: true })

const { instance } = instanceOf(`PROGRAM P VAR x : LREAL := 0.5; s : STRING; n : LINT; t : TON; END_VAR
  n := n + 1; t(IN := n.8, PT := T#1s); s := CONCAT('x = ', TO_STRING(x));
  x := 0.1 * (SIN(x) + COS(x) + TAN(x) + ASIN(x) + ACOS(x) + ATAN(x) + ATAN2(x, 2) + EXP(x) + LN(x) / LOG(x) / 9 + x ** 1.5);
END_PROGRAM`)
run(instance, 100_000)
/** The median, since a collection may fall into some rounds. */
function heapGrowth(count: number) {
  const grown = Array.from({ length: 21 }, () => {
    const before = getHeapStatistics().used_heap_size
    run(instance, count)
    return getHeapStatistics().used_heap_size - before
  })
  return median(grown)
}
const perCycle = (heapGrowth(1001) - heapGrowth(1)) / 1000
console.log(
  `allocated with strings, 64-bit values, timers and every numeric function: ${perCycle.toFixed(0)} bytes a cycle`,
)
