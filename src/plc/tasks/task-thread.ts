import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads'
import type { StartKind } from '../../protocol/services/plc.ts'
import { globalWord, order, phase, word } from '../data-space/area-map.ts'
import { type RecorderPlan, Recorder, rehearsalPlan } from '../data-space/recorder.ts'
import { schedule, sharpenTimers, threadId } from './linux.ts'
import type { ProgramFailure } from './task-cycle.ts'
import { type FirstCycle, type Handover, TaskLoop, WatchdogExpiry } from './task-loop.ts'
import type { TaskPlan } from './task-plan.ts'

// The life of one task's thread: load, rehearse, wait for the order, cycle, end.

export interface ThreadData {
  plan: TaskPlan
  handover: Handover | undefined
  startKind: StartKind | undefined
  firstCycle: FirstCycle
  rehearse: boolean
  latenessBoundsUs: readonly number[]
  /** Brings lists of recorders. */
  recorders: MessagePort
}

export type ThreadMessage =
  | { type: 'rehearsing' }
  | { type: 'ready'; threadId: number; bytes: number }
  | { type: 'failed'; failure?: ProgramFailure }

const rehearsal = { cycles: 12_000, withinMs: 100 }

const { plan, handover, startKind, firstCycle, rehearse, latenessBoundsUs, recorders } = workerData as ThreadData
const tell = (message: ThreadMessage): void => parentPort?.postMessage(message)
const loop = new TaskLoop(
  plan,
  latenessBoundsUs,
  () => receiveMessageOnPort(recorders)?.message as RecorderPlan[] | undefined,
)
const { cycle } = loop

function warmUp(): void {
  tell({ type: 'rehearsing' })
  cycle.muted = true
  // A path that the rehearsal has not taken would throw the optimised code away in a real cycle.
  for (const { words } of cycle.areas) Atomics.store(words, word.live, 1)
  cycle.recorders = [new Recorder(rehearsalPlan(plan.area), cycle.area, cycle.areas)]
  try {
    cycle.hook('initialize')
    loop.rehearse(rehearsal.cycles, rehearsal.withinMs)
  } catch {
    // These are not the real values, so it proves nothing.
  }
  cycle.recorders = []
  cycle.muted = false
  cycle.reset()
}

try {
  await cycle.load()
  if (rehearse) warmUp()
  cycle.hook('initialize')
  const takeOver = handover && loop.prepareTakeover(handover)
  sharpenTimers()
  // Whatever loading left behind is collected now, and not in a cycle.
  globalThis.gc?.()
  const { heapUsed, external } = process.memoryUsage()
  tell({ type: 'ready', threadId: threadId(), bytes: heapUsed + external })
  const first = loop.awaitOrder()
  if (first < order.handOver) {
    if (first === order.takeOver) takeOver?.()
    else cycle.hook('start', startKind)
    loop.goLive(firstCycle)
    if (loop.run() === order.stop) {
      cycle.hook('stop')
      cycle.area.publish()
    }
  }
  // In this order, since its successor waits for the word, and would otherwise wait for a thread of normal priority.
  loop.setPhase(phase.ended)
  schedule(0, 'normal')
} catch (error) {
  Atomics.store(cycle.area.views.i32, globalWord.released, 0)
  schedule(0, 'normal')
  tell({ type: 'failed', failure: error instanceof WatchdogExpiry ? undefined : cycle.explain(error) })
  loop.setPhase(phase.failed)
}

try {
  cycle.hook('dispose')
} catch {
  // The code has been replaced or stopped already.
}
