import { once } from 'node:events'
import { setTimeout as delay } from 'node:timers/promises'
import { MessageChannel, type MessagePort, Worker } from 'node:worker_threads'
import type { TaskDefinition } from '../../ports/control-project.ts'
import { taskMemoryMb } from '../../ports/typescript-code.ts'
import { type Fault, fineLatenessBoundsUs } from '../../protocol/services/plc.ts'
import { formatDuration } from '../../resources/duration.ts'
import { errorCode, errorMessage } from '../../resources/error-message.ts'
import { order, phase, word } from '../data-space/area-map.ts'
import { DataSpace } from '../data-space/data-space.ts'
import { MessageQueue } from '../data-space/message-queue.ts'
import type { RecorderPlan } from '../data-space/recorder.ts'
import { SharedArea } from '../data-space/shared-area.ts'
import { loaderOf } from '../languages/loaders.ts'
import { pinToCore, schedule, wakeAll } from './linux.ts'
import { MemoryWatch } from './memory-watch.ts'
import { pausedFrames } from './paused-frames.ts'
import { planTask, type TaskPlan } from './task-plan.ts'
import type { ThreadData, ThreadMessage } from './task-thread.ts'
import { isTimed } from './watchdog.ts'

/** Only for a thread that outruns the memory watch. */
const heapLimitMb = 4 * taskMemoryMb
const highestFifoPriority = 82
const rehearsalLimitMs = 1500
const loadLimitMs = 10_000
const loadWatchMs = 25
const abortLimitMs = 2000

export const outOfMemory = {
  reason: 'OutOfMemory',
  message: `the task's programs used more than ${taskMemoryMb} MB`,
} as const

export class LoadFailure extends Error {
  readonly fault: Fault

  constructor(fault: Fault) {
    super(fault.message)
    this.fault = fault
  }
}

/** One task's thread, as the main thread drives it. */
export class TaskHandle {
  readonly task: TaskDefinition
  readonly area: SharedArea
  readonly messages: MessageQueue
  threadId: number | undefined
  onFault: (fault: Fault) => void = () => undefined
  readonly #plan: TaskPlan
  #worker: Worker | undefined
  #recorders: MessagePort | undefined
  #bytesAtStart = 0

  constructor(space: DataSpace, index: number) {
    this.#plan = planTask(space, index)
    this.task = this.#plan.task
    this.area = space.area(index)
    this.messages = new MessageQueue(this.area)
  }

  get phase(): number {
    return Atomics.load(this.area.words, word.phase)
  }

  get isBusy(): boolean {
    return this.phase === phase.running && (Atomics.load(this.area.words, word.busy) & 1) === 1
  }

  /** Resolves once the thread has compiled and warmed its programs, and waits for its order. */
  async load(
    options: Pick<ThreadData, 'handover' | 'startKind' | 'firstCycle'>,
    abandoned?: AbortSignal,
  ): Promise<void> {
    // A rehearsal runs on made-up values, so one that hangs or runs out of memory only goes without.
    if (!(isTimed(this.task) && (await this.#spawn({ ...options, rehearse: true }, abandoned))))
      await this.#spawn({ ...options, rehearse: false }, abandoned)
  }

  /** Answers whether it got its real-time priority. */
  prioritise(realTime: boolean, cores: readonly number[]): boolean {
    const { trigger, priority, esm } = this.task
    if (this.threadId === undefined) return true
    pinToCore(this.threadId, cores[(esm - 1) % cores.length] ?? 0)
    if (realTime && trigger.kind !== 'idle') return schedule(this.threadId, 'fifo', highestFifoPriority - priority)
    return schedule(this.threadId, 'normal')
  }

  tell(given: number): void {
    Atomics.store(this.area.words, word.order, given)
    this.wake()
  }

  wake(): void {
    Atomics.add(this.area.words, word.wake, 1)
    wakeAll(this.area.words.subarray(word.wake))
  }

  raise(count = 1): void {
    Atomics.add(this.area.words, word.events, count)
    this.wake()
  }

  setRecorders(plans: RecorderPlan[]): void {
    this.#recorders?.postMessage(plans)
  }

  async bytesGrown(): Promise<number> {
    const heap = await this.#worker?.getHeapStatistics().catch(() => undefined)
    return heap ? heap.used_heap_size + heap.external_memory - this.#bytesAtStart : 0
  }

  /** Names the instance and the line that a thread is stuck in, and ends the thread. */
  async abort(fault: Pick<Fault, 'reason' | 'message'>): Promise<Fault> {
    const found = this.#blame(fault)
    const program = this.#plan.programs.find(({ name }) => name === found.program)
    if (this.threadId) schedule(this.threadId, 'normal')
    if (program && this.#worker) {
      const [loader, frames] = await Promise.all([loaderOf(program.language), pausedFrames(this.#worker)])
      found.line = frames.map((frame) => loader.lineOf?.(program, frame)).find(Boolean)
    }
    // The outputs must go safe even if the thread never lets go.
    await Promise.race([this.terminate(), delay(abortLimitMs, undefined, { ref: false })])
    return found
  }

  async terminate(): Promise<void> {
    const worker = this.#worker
    if (this.threadId && this.phase < phase.ended) schedule(this.threadId, 'normal')
    this.#worker = this.threadId = undefined
    this.tell(order.handOver)
    this.#markFailed()
    await worker?.terminate()
  }

  /** Lets a thread that has ended run its `dispose` functions, but not for long. */
  async dismiss(): Promise<void> {
    if (this.#worker) await once(this.#worker, 'exit', { signal: AbortSignal.timeout(1000) }).catch(() => undefined)
    await this.terminate()
  }

  #markFailed(): void {
    Atomics.compareExchange(this.area.words, word.phase, phase.running, phase.failed)
    wakeAll(this.area.words.subarray(word.phase))
  }

  #blame(fault: Pick<Fault, 'reason' | 'message'>): Fault {
    const running =
      this.isBusy || this.phase !== phase.running
        ? this.#plan.instances[Atomics.load(this.area.words, word.instance)]
        : undefined
    return { ...fault, task: this.task.name, instance: running?.name, program: running?.program }
  }

  /** Answers false where the rehearsal did not survive. */
  #spawn(
    options: Pick<ThreadData, 'handover' | 'startKind' | 'firstCycle' | 'rehearse'>,
    abandoned?: AbortSignal,
  ): Promise<boolean> {
    abandoned?.throwIfAborted()
    const { port1, port2 } = new MessageChannel()
    const { promise, resolve, reject } = Promise.withResolvers<boolean>()
    Atomics.store(this.area.words, word.order, order.hold)
    const worker = new Worker(new URL('task-thread.ts', import.meta.url), {
      name: this.task.name,
      workerData: {
        ...options,
        plan: this.#plan,
        latenessBoundsUs: fineLatenessBoundsUs,
        recorders: port2,
      } satisfies ThreadData,
      transferList: [port2],
      resourceLimits: { maxOldGenerationSizeMb: heapLimitMb, maxYoungGenerationSizeMb: 3 },
    })
    this.#worker = worker
    this.#recorders = port1
    let stage: 'loading' | 'rehearsing' | 'ready' = 'loading'
    const fail = (fault: Fault): void => {
      clearTimeout(limit)
      if (this.#worker !== worker) return resolve(true)
      if (stage === 'ready') return this.onFault(fault)
      void this.terminate().then(() => (stage === 'rehearsing' ? resolve(false) : reject(new LoadFailure(fault))))
    }
    const tooSlow = (): void =>
      fail(this.#blame({ reason: 'WatchdogExpired', message: 'the program did not finish loading' }))
    let limit = setTimeout(tooSlow, loadLimitMs)
    const memory = new MemoryWatch()
    const watching = setInterval(
      () => (abandoned?.aborted ? tooSlow() : memory.look([this], () => fail(this.#blame(outOfMemory)))),
      loadWatchMs,
    )
    void promise.finally(() => clearInterval(watching)).catch(() => undefined)
    worker.on('message', (message: ThreadMessage) => {
      clearTimeout(limit)
      if (message.type === 'failed')
        return fail(
          message.failure ? { reason: 'ProgramException', task: this.task.name, ...message.failure } : this.overdue(),
        )
      stage = message.type
      if (message.type === 'rehearsing') return void (limit = setTimeout(tooSlow, rehearsalLimitMs))
      this.threadId = message.threadId
      this.#bytesAtStart = message.bytes
      resolve(true)
    })
    worker.on('error', (error: unknown) => {
      const isMemory = errorCode(error) === 'ERR_WORKER_OUT_OF_MEMORY'
      const fault = this.#blame(isMemory ? outOfMemory : { reason: 'ProgramException', message: errorMessage(error) })
      this.#markFailed()
      fail(fault)
    })
    worker.once('exit', () => {
      if (this.#worker === worker) this.#worker = this.threadId = undefined
    })
    return promise
  }

  overdue(): Fault {
    const message = `a cycle did not end within the watchdog time of ${formatDuration(this.task.watchdogUs / 1000)}`
    return { reason: 'WatchdogExpired', task: this.task.name, message }
  }
}
