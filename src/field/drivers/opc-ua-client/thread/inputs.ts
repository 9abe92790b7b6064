import type { DataValue } from 'node-opcua-data-value'
import { NodeId } from 'node-opcua-nodeid'
import { pause } from '../../../../pacing/backoff.ts'
import { errorMessage } from '../../../../resources/error-message.ts'
import type { Point, Reading } from '../thread-service.ts'
import { readingOf } from './conversion.ts'
import type { Lifeline } from './lifeline.ts'
import type { Session } from './session.ts'
import { causeOf, isGood, nameOf, ServiceRefusal } from './statuses.ts'
import { Subscription } from './subscription.ts'

interface Input extends Point {
  /** Absent until it has a value or a cause. */
  reading?: Reading
  /** Absent while the server does not monitor it. Each new item gets a new handle, so that late values are ignored. */
  item?: { handle: number; id?: number; isHeard?: boolean }
}

const retryMs = 1000
/** An exchange waits this long for new inputs, which on most servers saves it a whole `pollInterval`. */
const longestWaitMs = 200
/** With these, there is nothing to monitor until the node appears. */
const isAbsent = /^Bad(NodeIdUnknown|NodeIdInvalid|AttributeIdInvalid)$/

/** Keeps one monitored item for each declared input, and collects what changes. */
export class Inputs {
  readonly #session: Session
  readonly #lifeline: Lifeline
  readonly #subscription: Subscription
  readonly #byHandle = new Map<number, Input>()
  #declared = new Map<string, Input>()
  #changes = new Map<string, Reading>()
  #unwantedItems: number[] = []
  /** The pace for which the subscription was made. */
  #subscribedAt: string | undefined
  #lastHandle = 0
  #waking = new AbortController()
  /** Present from a declaration of new inputs until each has a reading. */
  #arrival: AbortController | undefined

  constructor(session: Session, lifeline: Lifeline) {
    this.#session = session
    this.#lifeline = lifeline
    this.#subscription = new Subscription(session, lifeline, {
      onValue: (handle, value) => this.#hear(handle, value),
      onDoubt: () => {
        this.#declared.forEach((input) => this.#release(input))
        this.#waking.abort()
      },
    })
    this.#run().catch((error: unknown) => lifeline.cut(errorMessage(error)))
  }

  declare(points: readonly Point[]): void {
    const before = this.#declared
    this.#declared = new Map(points.map((point) => [point.key, before.get(point.key) ?? { ...point }]))
    for (const [key, input] of before) if (!this.#declared.has(key)) this.#release(input)
    if (this.#isAnyMissing()) this.#arrival ??= new AbortController()
    this.#waking.abort()
  }

  async changes(): Promise<Map<string, Reading>> {
    if (this.#arrival) await pause(Math.min(longestWaitMs, this.#lifeline.beatMs), this.#arrival.signal)
    const changes = this.#changes
    this.#changes = new Map()
    return changes
  }

  async #run(): Promise<void> {
    this.#lifeline.signal.addEventListener('abort', () => this.#waking.abort())
    while (!this.#lifeline.signal.aborted) {
      this.#waking = new AbortController()
      await this.#reconcile()
      if (this.#arrival && !this.#isAnyMissing()) {
        this.#arrival.abort()
        this.#arrival = undefined
      }
      await pause(retryMs, this.#waking.signal)
    }
  }

  #isAnyMissing(): boolean {
    return this.#declared.values().some(({ reading }) => !reading)
  }

  async #reconcile(): Promise<void> {
    await this.#subscription.remove(this.#unwantedItems.splice(0))
    if (this.#declared.size === 0) return
    const pace = `${this.#lifeline.pace.pollMs} ${this.#lifeline.beatMs}`
    if (pace !== this.#subscribedAt) {
      try {
        await this.#subscription.start()
      } catch (error) {
        if (!(error instanceof ServiceRefusal)) throw error
        // A server may have no room for a second subscription beside the one that is to be replaced.
        if (this.#subscribedAt) throw new Error(`the server refuses a new subscription (${error.status})`)
        const cause = `the server refuses a subscription (${error.status})`
        return this.#declared.forEach((input) => this.#note(input, { cause }))
      }
      this.#subscribedAt = pace
      this.#declared.forEach((input) => this.#release(input))
      this.#unwantedItems = []
    }
    await this.#monitor([...this.#declared.values()].filter(({ item }) => !item))
  }

  /** Each is read first, since a server sends the first value only with its next sample, which may be long in coming. */
  async #monitor(inputs: readonly Input[]): Promise<void> {
    const resolved = await this.#session.resolve(inputs.map(({ nodeId }) => nodeId))
    const values = (await this.#session.readValues(resolved.filter((each) => each instanceof NodeId))).values()
    const present = inputs.flatMap((input, index) => {
      const nodeId = resolved[index] as NodeId | string
      if (typeof nodeId === 'string') return this.#note(input, { cause: nodeId }) ?? []
      const value = values.next().value as DataValue | ServiceRefusal
      if (value instanceof ServiceRefusal) return this.#note(input, { cause: value.message }) ?? []
      const first = this.#readingIn(input, value)
      if (isAbsent.test(nameOf(value.statusCode)) || !this.#isDeclared(input)) return this.#note(input, first) ?? []
      const handle = ++this.#lastHandle
      input.item = { handle }
      this.#byHandle.set(handle, input)
      return { input, nodeId, handle, first }
    })
    const outcomes = await this.#subscription.add(present)
    for (const [index, { input, handle, first }] of present.entries()) {
      const outcome = outcomes[index] as number | string
      if (typeof outcome === 'string') {
        this.#release(input)
        this.#note(input, { cause: outcome })
      } else if (input.item?.handle !== handle) this.#unwantedItems.push(outcome)
      else {
        input.item.id = outcome
        if (!input.item.isHeard) this.#note(input, first)
      }
    }
  }

  #hear(handle: number, value: DataValue): void {
    const input = this.#byHandle.get(handle)
    if (!input?.item) return
    input.item.isHeard = true
    this.#note(input, this.#readingIn(input, value))
    // Not every server takes up an item again when its node comes back.
    if (!isGood(value.statusCode) && isAbsent.test(nameOf(value.statusCode))) this.#release(input)
  }

  #readingIn({ type }: Input, { statusCode, value }: DataValue): Reading {
    return isGood(statusCode) ? readingOf(type, value) : { cause: causeOf(nameOf(statusCode)) }
  }

  #isDeclared(input: Input): boolean {
    return this.#declared.get(input.key) === input
  }

  #note(input: Input, reading: Reading): undefined {
    if (this.#isDeclared(input)) this.#changes.set(input.key, (input.reading = reading))
  }

  #release(input: Input): void {
    if (!input.item) return
    if (input.item.id !== undefined) this.#unwantedItems.push(input.item.id)
    this.#byHandle.delete(input.item.handle)
    input.item = undefined
  }
}
