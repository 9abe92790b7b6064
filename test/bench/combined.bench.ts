// A 1 ms task while HTTP is saturated, the logger runs and changes are applied, beside cyclictest under the same HTTP load.
import { execFile } from 'node:child_process'
import { setTimeout as delay } from 'node:timers/promises'
import { promisify } from 'node:util'
import { fineLatenessBoundsUs } from '../../src/protocol/services/plc.ts'
import { plcOf, resource } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'
import { Histogram, runCyclictest, wiredTask } from './lateness.ts'

const [rounds, seconds] = process.argv.includes('--quick') ? [1, 3] : [3, 10]
const variables = Array.from({ length: 996 }, (_none, index) => `Sink.P${index}`)
const others =
  resource('Machine', 'answer', { source: `route('GET', 'now', () => new RouteResult({ answer: 42 }))` }) +
  resource('LoggerSession', 'all', {
    taskContext: 'fast',
    datasink: { type: 'db', dst: 'all.db', maxFileSize: 100_000_000 },
    variables,
  })
await using plant = await startPlant({ manifests: { 'control.yaml': wiredTask(), 'others.yaml': others } })
const plc = plcOf(plant)

async function saturate() {
  const url = `${plant.endpoints.http}/v1/machine/answer/production/call/now`
  const { stdout } = await promisify(execFile)('wrk', ['-t1', '-c32', `-d${seconds}s`, url])
  if (/Non-2xx|Socket errors/.test(stdout)) throw new Error(stdout)
  return Number(/Requests\/sec:\s+([\d.]+)/.exec(stdout)![1])
}

const [peer, ours] = [new Histogram(), new Histogram()]
let [changes, missed, cycles, requests] = [0, 0, 0, 0]
for (let round = 0; round < rounds; round++) {
  await plc.service().stop()
  await Promise.all([saturate(), runCyclictest(peer, seconds)])
  await plc.service().start({ kind: 'warm' })
  await delay(500)

  const before = await plc.statistics('fast')
  const load = saturate()
  for (const end = performance.now() + (seconds - 2) * 1000; performance.now() < end;)
    await plant.apply({ 'control.yaml': wiredTask({}, `io.P0 ||= ${++changes} < 0`) })
  requests += await load
  const after = await plc.statistics('fast')
  ours.add(after.fineLatenessCounts)
  ours.add(before.fineLatenessCounts, -1)
  missed += after.missedCycles - before.missedCycles
  cycles += after.cycles - before.cycles
}
const late = peer.counts.slice(fineLatenessBoundsUs.indexOf(1000) + 1).reduce((sum, count) => sum + count)
console.log(`${Math.round(requests / rounds)} requests/s, 996 logged variables, ${changes} online changes`)
console.log(`lateness: ${ours.beside(peer)}`)
console.log(`missed cycles: ${missed} of ${cycles + missed}; cyclictest woke more than a cycle late ${late} times`)
