import { pause } from '../../../pacing/backoff.ts'
import { type IoContext, Refusal } from '../../io-link.ts'
import { Disconnected, IsoConnection, malformed } from './iso-connection.ts'
import { isReplyTo, type Job, JobError, requestOf, resultOf, setUpJob } from './messages.ts'
import type { Limits } from './packing.ts'
import { type S7Settings, tsapsOf } from './tsaps.ts'

const pduBytes = { least: 64, most: 960 }
const maxItems = 20
/** A small CPU needs a moment to free the one connection that it has. */
const retryPausesMs = [0, 50, 150]

/** The CPU takes less than the job was planned for, so the request has to be planned again. */
export class LimitsShrunk extends Error {}

/** The conversation with one CPU, over as many connections as that takes. */
export class Session {
  /** They only shrink, so that planning again comes to an end. */
  readonly limits: Limits = { pduBytes: pduBytes.most, items: maxItems }
  /** The request under way is outdated, so no more of it is sent. */
  isWithdrawn = false
  /** When the CPU last answered a read or a write. */
  answeredAt = -Infinity
  readonly #context: IoContext
  readonly #closing = new AbortController()
  #connection: IsoConnection | undefined
  #reference = 0
  /** When a write that was left unanswered on a lost connection can no longer land. */
  #doubtEndsAt = Infinity

  constructor(context: IoContext) {
    this.#context = context
  }

  async connect(): Promise<IsoConnection> {
    this.#closing.signal.throwIfAborted()
    const settings = this.#context.settings().s7 as S7Settings
    const connection = (this.#connection = new IsoConnection(settings.host, settings.port, this.#context.trace))
    try {
      const unitBytes = await connection.greet(tsapsOf(settings))
      const agreed = Math.min(unitBytes, await this.#ask(connection, setUpJob(pduBytes.most)))
      if (agreed < pduBytes.least) throw malformed('its PDU size is too small')
      this.limits.pduBytes = Math.min(this.limits.pduBytes, agreed)
      return connection
    } catch (error) {
      connection.close()
      if (!connection.wasReached || !(error instanceof Disconnected || error instanceof JobError)) throw error
      const fields = settings.remoteTsap === undefined ? 'rack and slot' : 'localTsap and remoteTsap'
      throw new Disconnected(`the CPU refused the connection; check ${fields}, and that it has a connection free`)
    }
  }

  /** Sends the job again if the connection ends over it. Nothing is sent once the session is closed. */
  async run<Result>(job: Job<Result>): Promise<Result> {
    const plannedFor = this.limits.pduBytes
    for (let attempt = 0; ; attempt++) {
      let connection: IsoConnection | undefined
      try {
        connection = await this.#standingConnection()
        if (this.limits.pduBytes < plannedFor) throw new LimitsShrunk()
        if (this.isWithdrawn) throw new Refusal('a newer value has replaced this write')
        const result = await this.#ask(connection, job)
        this.answeredAt = performance.now()
        return result
      } catch (error) {
        if (!(error instanceof Disconnected)) throw error
        const pauseMs = retryPausesMs[attempt]
        if (pauseMs === undefined)
          throw connection
            ? new Error('the CPU closes the connection when asked; check that PUT/GET is enabled')
            : error
        if (connection && job.data.length > 0)
          this.#doubtEndsAt = performance.now() + this.#context.settings().timeoutMs
        await pause(pauseMs, this.#closing.signal)
      }
    }
  }

  close(): void {
    this.#closing.abort(new Error('the link was closed'))
    this.#connection?.close()
  }

  async #standingConnection(): Promise<IsoConnection> {
    if (performance.now() > this.#doubtEndsAt) {
      this.#doubtEndsAt = Infinity
      this.#context.rewriteOutputs()
    }
    if (this.#connection && !this.#connection.isClosed) return this.#connection
    const connection = await this.connect()
    this.#context.rewriteOutputs()
    return connection
  }

  async #ask<Result>(connection: IsoConnection, job: Job<Result>): Promise<Result> {
    const reference = (this.#reference = (this.#reference % 0xffff) + 1)
    return resultOf(job, await connection.ask(requestOf(job, reference), (reply) => isReplyTo(reference, reply)))
  }
}
