import { Worker } from 'node:worker_threads'
import { Backoff } from '../../pacing/backoff.ts'
import { takingTurns } from '../../pacing/turns.ts'
import type { PublisherContent } from '../../protocol/parts/mqtt-publisher.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { clientOf, ServiceTable } from '../../rpc/dispatcher.ts'
import { RpcPeer } from '../../rpc/peer.ts'
import { portChannel } from '../../rpc/port-channel.ts'
import type { Client } from '../../rpc/service.ts'
import type { DriverContext } from '../../runtime/driver.ts'
import type { AlarmTable } from '../alarms/alarm-table.ts'
import type { Plc } from '../plc.ts'
import type { Qualities } from '../quality/qualities.ts'
import { AlarmFeed } from './alarm-feed.ts'
import { PortSampler } from './port-sampler.ts'
import { hostHandlers, type Served } from './publisher-host.ts'
import {
  type NodeIdentity,
  type PublisherFigures,
  publisherHostService,
  publisherThreadService,
} from './thread-services.ts'

export interface Surroundings {
  context: DriverContext
  plc: Plc
  qualities: Qualities
  alarms: AlarmTable
}

const closeWithinMs = 10_000
const figuresWithinMs = 2000
/** A thread that has lived this long did not end for the cause that ended the one before. */
const steadyAfterMs = 60_000

/** Ties the MqttPublishers to the PLC and to their thread, which runs only while there are any. */
export class Publishers {
  readonly #around: Surroundings
  readonly #served = new Map<string, Served>()
  /** One publisher's dead broker must not delay the change of another. */
  readonly #turns = new Map<string, ReturnType<typeof takingTurns>>()
  readonly #backoff = new Backoff(1000, 30_000)
  #peer: RpcPeer | undefined

  constructor(around: Surroundings) {
    this.#around = around
  }

  has(part: string): boolean {
    return this.#served.has(part)
  }

  apply(part: string, content: PublisherContent): Promise<void> {
    const before = this.#served.get(part)
    // The list of writable ports counts from this moment, whatever else is under way.
    this.#serve(part, content)
    return this.#inTurn(part, async () => {
      try {
        await this.#thread().configure({ part, content })
      } catch (error) {
        if (before) this.#serve(part, { ...before.content, writable: [] })
        else this.#forget(part)
        throw error
      }
    })
  }

  remove(part: string): Promise<void> {
    const served = this.#served.get(part)
    if (served) served.content = { ...served.content, writable: [] }
    return this.#inTurn(part, async () => {
      await this.#close(part)
      this.#forget(part)
    })
  }

  async closeAll(): Promise<void> {
    await Promise.all(Array.from(this.#served.keys(), (part) => this.remove(part)))
  }

  /** None of its files is open while `work` runs, and nothing is published. */
  whileClosed(part: string, work: () => Promise<void>): Promise<void> {
    return this.#inTurn(part, async () => {
      await this.#close(part)
      try {
        await work()
      } finally {
        await this.#resume(part)
      }
    })
  }

  async figures(): Promise<[string, PublisherFigures][]> {
    const signal = AbortSignal.timeout(figuresWithinMs)
    return this.#peer
      ? this.#thread()
          .figures(undefined, { signal })
          .catch(() => [])
      : []
  }

  #serve(part: string, content: PublisherContent): void {
    const { plc, qualities, alarms: table } = this.#around
    const feed = this.#served.get(part)?.alarms
    if (!content.alarms) feed?.close()
    const sampler = new PortSampler(plc, qualities, [...content.variables, ...content.writable])
    this.#served.set(part, { content, sampler, alarms: content.alarms ? (feed ?? new AlarmFeed(table)) : undefined })
  }

  #forget(part: string): void {
    this.#served.get(part)?.alarms?.close()
    this.#served.delete(part)
    if (this.#served.size > 0) return
    const peer = this.#peer
    this.#peer = undefined
    peer?.close()
  }

  async #close(part: string): Promise<void> {
    const peer = this.#peer
    if (!peer) return
    await this.#thread()
      .close({ part }, { signal: AbortSignal.timeout(closeWithinMs) })
      .catch((error: unknown) => peer.close(errorMessage(error)))
  }

  async #resume(part: string): Promise<void> {
    const content = this.#served.get(part)?.content
    if (!content) return
    await this.#thread()
      .configure({ part, content })
      .catch((error: unknown) => {
        const message = errorMessage(error)
        this.#around.context.setFindings(part, [{ severity: 'error', reason: 'ApplyFailed', message }])
      })
  }

  #inTurn(part: string, work: () => Promise<void>): Promise<void> {
    const inTurn = this.#turns.get(part) ?? takingTurns()
    this.#turns.set(part, inTurn)
    return inTurn(work)
  }

  #thread(): Client<typeof publisherThreadService.methods> {
    return clientOf(publisherThreadService, (this.#peer ??= this.#startThread()))
  }

  #startThread(): RpcPeer {
    const { context, plc } = this.#around
    const { name, namespace, dataDir } = context.options
    const worker = new Worker(new URL('publisher-thread.ts', import.meta.url), {
      workerData: { name, namespace, dataDir } satisfies NodeIdentity,
      resourceLimits: { maxOldGenerationSizeMb: 512, maxYoungGenerationSizeMb: 16 },
    })
    const handlers = hostHandlers(context, plc, this.#served)
    const peer = new RpcPeer(portChannel(worker), new ServiceTable().serve(publisherHostService, handlers))
    const began = performance.now()
    void peer.closed.then((cause) => {
      if (performance.now() - began > steadyAfterMs) this.#backoff.reset()
      if (this.#peer === peer) this.#revive(cause)
    })
    return peer
  }

  #revive(cause: string): void {
    const { context } = this.#around
    const message = `the thread of the publishers ended (${cause}); it is being started again`
    this.#peer = undefined
    context.log.error({ cause }, 'the thread of the publishers ended')
    const waitMs = this.#backoff.nextMs()
    for (const part of this.#served.keys()) {
      context.setFindings(part, [{ severity: 'error', reason: 'ProcessDown', message }])
      setTimeout(() => void this.#inTurn(part, () => this.#resume(part)), waitMs).unref()
    }
  }
}
