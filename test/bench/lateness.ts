// Measures wake-up lateness of a 1 ms task and of cyclictest, in the same buckets.
import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { setTimeout as delay } from 'node:timers/promises'
import { promisify } from 'node:util'
import { fineLatenessBoundsUs, latenessPercentileUs } from '../../src/protocol/services/plc.ts'
import { connections, execute, type plcOf, program, task } from '../support/control-project.ts'

const types = ['BOOL', 'INT', 'DINT', 'REAL', 'LREAL']
const portsOf = (direction) =>
  Object.fromEntries(Array.from({ length: 1000 }, (_none, index) => [`P${index}`, `${direction} ${types[index % 5]}`]))

/** A 1 ms task on the second core, fed by 1,000 connectors that are shuffled so that no two can be copied as one. */
export const wiredTask = (spec: object = {}, body = '') =>
  program('source', portsOf('out'), execute('io.P2++')) +
  program('sink', portsOf('in'), execute(body)) +
  task('source', { Source: 'source' }, { cycleTime: '100ms', priority: 5 }) +
  task('fast', { Sink: 'sink' }, { cycleTime: '1ms', esm: 2, ...spec }) +
  connections(
    'wires',
    Array.from({ length: 1000 }, (_none, index) => [`Source.P${index}`, `Sink.P${(index * 371) % 1000}`]),
  )

export class Histogram {
  readonly counts = Array.from({ length: fineLatenessBoundsUs.length + 1 }, () => 0)

  add(counts: number[], sign = 1) {
    counts.forEach((count, index) => (this.counts[index] += sign * count))
  }

  get p50() {
    return latenessPercentileUs(this.counts, 0.5)
  }

  get p99() {
    return latenessPercentileUs(this.counts, 0.99)
  }

  beside(peer: Histogram) {
    const ratio = (key) => `${key} ${this[key]} µs (${(this[key] / peer[key]).toFixed(2)}× of ${peer[key]})`
    return `${ratio('p50')}, ${ratio('p99')}`
  }
}

export async function runCyclictest(into: Histogram, seconds: number) {
  const flags = `-m -q -t1 -a1 -p82 -i1000 -h10000 -l${seconds * 1000}`
  const { stdout } = await promisify(execFile)('cyclictest', flags.split(' '))
  // It rounds down to whole microseconds, and our buckets are upper bounds.
  for (const [, us, count] of stdout.matchAll(/^(\d{6})\s+(\d+)/gm))
    into.counts[fineLatenessBoundsUs.findIndex((bound) => bound > Number(us))] += Number(count)
  into.counts[into.counts.length - 1] += Number(/Overflows: (\d+)/.exec(stdout)?.[1] ?? 0)
}

/** Answers what the task's cycles cost meanwhile. The thread's processor time includes the kernel's part. */
export async function watchTask(plc: ReturnType<typeof plcOf>, into: Histogram, seconds: number) {
  const look = async () => {
    const statistics = await plc.statistics('fast')
    const thread = statistics.threadId
    return {
      ...statistics,
      processorUs: parseInt(readFileSync(`/proc/${thread}/task/${thread}/schedstat`, 'utf8')) / 1000,
    }
  }
  const before = await look()
  await delay(seconds * 1000)
  const after = await look()
  into.add(after.fineLatenessCounts)
  into.add(before.fineLatenessCounts, -1)
  const cycles = after.cycles - before.cycles
  return {
    missed: after.missedCycles - before.missedCycles,
    cycleUs: (after.durationUs.sum - before.durationUs.sum) / cycles,
    processorUs: (after.processorUs - before.processorUs) / cycles,
  }
}
