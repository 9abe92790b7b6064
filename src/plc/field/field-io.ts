import { EventEmitter } from 'node:events'
import { isDeepStrictEqual } from 'node:util'
import { setFlagsFromString } from 'node:v8'
import { Worker } from 'node:worker_threads'
import type { DrivenDevice } from '../../field/driven-devices.ts'
import { clientOf, ServiceTable } from '../../rpc/dispatcher.ts'
import { RpcPeer } from '../../rpc/peer.ts'
import { portChannel } from '../../rpc/port-channel.ts'
import type { Client } from '../../rpc/service.ts'
import { drivenDevicesFile } from '../../runtime/driven-devices-file.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { NewerFormatError } from '../../storage/format-version.ts'
import type { VersionedFile } from '../../storage/versioned-file.ts'
import type { DataSpace, LoadedProject, Patch } from '../data-space/data-space.ts'
import { planField } from './field-plan.ts'
import { fieldEvents, type FieldReport, fieldService, type FieldThreadData } from './field-service.ts'

type Context = Pick<HostContext, 'options' | 'log'>

const waits = { stop: { retryMs: 1000, limitMs: 10_000 }, shutdown: { retryMs: 2000, limitMs: 8000 } }

const manyDevices = 25

/** The requests of many devices at once fill a small young generation, so that each collection has to keep them all. */
function youngGenerationMb(deviceCount: number): number {
  if (deviceCount < manyDevices) return 3
  // The process starts with this flag for its main thread, and while it is set it overrides each thread's own limit.
  setFlagsFromString('--max-semi-space-size=0')
  return 24
}

/** The field's thread, as the main thread drives it. The thread starts with the first device. */
export class FieldIo {
  readonly events = new EventEmitter<{ report: []; overdue: [task: string] }>()
  report: FieldReport = { devices: [], undelivered: [], awaited: [] }
  readonly #context: Context
  readonly #file: VersionedFile<DrivenDevice[]>
  readonly #pulse = new Int32Array(new SharedArrayBuffer(4))
  #thread: Client<typeof fieldService.methods> | undefined
  #stored = '[]'
  #storing: Promise<void> = Promise.resolve()

  /** Devices that an earlier process left behind get their safe values at once, before any project is there. */
  static async open(context: Context): Promise<FieldIo> {
    const field = new FieldIo(context)
    const leftBehind = await field.#file.read().catch((error: unknown) => {
      if (error instanceof NewerFormatError) throw error
      context.log.warn({ err: error }, 'the list of driven outputs cannot be read')
    })
    if (leftBehind?.length) field.#start(leftBehind, leftBehind.length)
    return field
  }

  private constructor(context: Context) {
    this.#context = context
    this.#file = drivenDevicesFile(context.options.dataDir)
  }

  /** Grows for as long as the thread is alive. Absent until it has started. */
  get pulse(): number | undefined {
    return Atomics.load(this.#pulse, 0) || undefined
  }

  /** From now on the thread alone writes the device areas of this space. */
  async attach(space: DataSpace | undefined, { afresh = false } = {}): Promise<void> {
    await this.#clientFor(space)?.attach({ plan: space && planField(space), afresh })
  }

  /** Resolves once each device that logic reads has answered anew or has had its timeout, or when `signal` aborts. */
  async hear(project: LoadedProject, signal: AbortSignal): Promise<void> {
    await this.#thread?.hear({ devices: project.fieldSources() }, { signal }).catch(() => undefined)
  }

  /** Resolves once the inputs that an online change wires in are there, or their devices have had their timeouts. */
  async stage(next: DataSpace, before: LoadedProject, signal: AbortSignal): Promise<void> {
    const { project } = next
    const definitionIn = ({ definition }: LoadedProject, name: string): unknown =>
      definition.devices.find((device) => device.name === name)
    const changed = project
      .fieldSources()
      .filter((name) => !isDeepStrictEqual(definitionIn(project, name), definitionIn(before, name)))
    const newlyWired = [...changed, ...project.fieldSources(project.wiresNewSince(before))]
    await this.#clientFor(next)?.stage({ plan: planField(next), newlyWired }, { signal })
  }

  async arm(forces: Patch[]): Promise<void> {
    await this.#thread?.arm({ forces })
  }

  async conclude(isSwapped: boolean): Promise<void> {
    await this.#thread?.conclude({ isSwapped })
  }

  async set(action: 'write' | 'force', patches: Patch[]): Promise<void> {
    if (action === 'force' || patches.length > 0) await this.#thread?.[action]({ patches })
  }

  /** Resolves once `report` names every safe value that has not been delivered. */
  async deliverSafeValues(): Promise<void> {
    await this.#thread?.deliver(waits.stop)
  }

  async giveUp(names: string[]): Promise<string[]> {
    const forgotten = (await this.#thread?.giveUp({ names })) ?? []
    await this.#storing
    return forgotten
  }

  /** What cannot be delivered now stays in the file, and the next process goes on with it. */
  async close(): Promise<void> {
    await this.attach(undefined)
    await this.#thread?.deliver(waits.shutdown)
    await this.#thread?.close()
    await this.#storing
  }

  #clientFor(space: DataSpace | undefined): Client<typeof fieldService.methods> | undefined {
    const deviceCount = space?.project.definition.devices.length
    if (!this.#thread && deviceCount) this.#start([], deviceCount)
    return this.#thread
  }

  #start(leftBehind: DrivenDevice[], deviceCount: number): void {
    const { options, log } = this.#context
    const worker = new Worker(new URL('field-thread.ts', import.meta.url), {
      name: 'field',
      workerData: {
        listenAddress: options.listenAddress,
        dataDir: options.dataDir,
        leftBehind,
        pulse: this.#pulse,
      } satisfies FieldThreadData,
      resourceLimits: { maxYoungGenerationSizeMb: youngGenerationMb(deviceCount) },
    })
    const told = new ServiceTable().serve(fieldEvents, {
      report: (report) => {
        this.report = report
        this.events.emit('report')
      },
      driven: (devices) => this.#store(devices),
      overdue: ({ task }) => void this.events.emit('overdue', task),
    })
    const peer = new RpcPeer(portChannel(worker), told)
    this.#stored = JSON.stringify(leftBehind)
    this.#thread = clientOf(fieldService, peer)
    void peer.closed.then((cause) => {
      // Logic must not run on without its devices. The agent makes them safe, and starts another process.
      log.error({ cause }, 'the thread of the field devices ended')
      process.kill(process.pid, 'SIGKILL')
    })
  }

  #store(devices: DrivenDevice[]): void {
    const text = JSON.stringify(devices)
    if (text === this.#stored) return
    this.#stored = text
    this.#storing = this.#storing.then(async () => {
      if (text !== this.#stored) return
      await this.#file
        .write(devices)
        .catch((error: unknown) =>
          this.#context.log.warn({ err: error }, 'the list of driven outputs cannot be stored'),
        )
    })
  }
}
