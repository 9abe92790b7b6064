import { isDeepStrictEqual } from 'node:util'
import { DataValue } from 'node-opcua-data-value'
import { NodeId } from 'node-opcua-nodeid'
import { pause } from '../../../../pacing/backoff.ts'
import { errorMessage } from '../../../../resources/error-message.ts'
import type { Point, Reading } from '../thread-service.ts'
import { readingOf } from './conversion.ts'
import type { Lifeline } from './lifeline.ts'
import type { Session } from './session.ts'
import { causeOf, isGood, nameOf, ServiceRefusal } from './statuses.ts'
import { Subscription } from './subscription.ts'

interface Item {
  nodeId: NodeId
  /** Each new item gets a new handle, so that late values are ignored. */
  handle: number
  /** The server's number for it. */
  id?: number
  /** A value has come since the item was made or last audited. */
  isHeard?: boolean
  /** At the last audit, the server had another value than it had sent. */
  isSuspect?: boolean
}

interface Input extends Point {
  /** Absent until it has a value or a cause. */
  reading?: Reading
  /** Absent while the server does not monitor it. */
  item?: Item
}

const retryMs = 1000
/** A little less than `retryMs`, so that a timer that fires early does not skip a turn. */
const leastAuditMs = 900
const itemsPerAudit = 250
/** An exchange waits this long for new inputs, which on most servers saves it a whole `pollInterval`. */
const longestWaitMs = 200

/** There is nothing to monitor until the node appears. */
const isGone = ({ statusCode }: DataValue): boolean =>
  !isGood(statusCode) && /^Bad(NodeIdUnknown|NodeIdInvalid|AttributeIdInvalid)$/.test(nameOf(statusCode))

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
  #auditedAt = performance.now()
  /** Those whose turn comes before any is audited again. */
  #unaudited: Input[] = []
  #waking = new AbortController()
  /** Present from a declaration of new inputs until each has a reading. */
  #arrival: AbortController | undefined

  constructor(session: Session, lifeline: Lifeline) {
    this.#session = session
    this.#lifeline = lifeline
    this.#subscription = new Subscription(session, lifeline, (handle, value) => this.#hear(handle, value))
    this.#run().catch((error: unknown) => lifeline.cut(errorMessage(error)))
  }

  declare(points: readonly Point[]): void {
    const before = this.#declared
    this.#declared = new Map(points.map((point) => [point.key, before.get(point.key) ?? { ...point }]))
    for (const [key, input] of before) {
      if (this.#declared.has(key)) continue
      this.#release(input)
      this.#changes.delete(key)
    }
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
      await this.#audit()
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
    const present: (Item & { input: Input; first: Reading })[] = []
    for (const [index, input] of inputs.entries()) {
      const nodeId = resolved[index] as NodeId | string
      const value = typeof nodeId === 'string' ? nodeId : (values.next().value as DataValue | ServiceRefusal)
      if (!(value instanceof DataValue)) this.#note(input, { cause: errorMessage(value) })
      else if (isGone(value)) this.#note(input, this.#readingIn(input, value))
      else if (this.#isDeclared(input)) {
        input.item = { nodeId: nodeId as NodeId, handle: ++this.#lastHandle }
        this.#byHandle.set(input.item.handle, input)
        present.push({ ...input.item, input, first: this.#readingIn(input, value) })
      }
    }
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

  /**
   * Keep-alives show that the subscription lives, but not that each item does: asyncua, for one, says nothing when a
   * node is deleted. So quiet items are read in turn, and one that has fallen behind is made anew.
   */
  async #audit(): Promise<void> {
    if (performance.now() - this.#auditedAt < Math.max(leastAuditMs, this.#lifeline.pace.pollMs)) return
    this.#auditedAt = performance.now()
    if (this.#unaudited.length === 0) this.#unaudited = [...this.#declared.values()]
    const quiet = this.#unaudited.splice(0, itemsPerAudit).flatMap((input) => {
      const { item } = input
      if (item?.isHeard) item.isHeard = item.isSuspect = false
      else if (item) return { input, item }
      return []
    })
    const values = await this.#session.readValues(quiet.map(({ item }) => item.nodeId))
    for (const [index, { input, item }] of quiet.entries()) {
      const value = values[index]
      if (item.isHeard || !(value instanceof DataValue)) continue
      // A change may be on its way, so it gets until the next audit.
      const isBehind = !isDeepStrictEqual(this.#readingIn(input, value), input.reading)
      if (isBehind && (item.isSuspect || isGone(value))) this.#release(input)
      item.isSuspect = isBehind
    }
  }

  #hear(handle: number, value: DataValue): void {
    const input = this.#byHandle.get(handle)
    if (!input?.item) return
    input.item.isHeard = true
    this.#note(input, this.#readingIn(input, value))
    // Not every server takes up an item again when its node comes back.
    if (isGone(value)) this.#release(input)
  }

  #readingIn({ type }: Input, { statusCode, value }: DataValue): Reading {
    return isGood(statusCode) ? readingOf(type, value) : { cause: causeOf(nameOf(statusCode)) }
  }

  #isDeclared(input: Input): boolean {
    return this.#declared.get(input.key) === input
  }

  #note(input: Input, reading: Reading): void {
    if (this.#isDeclared(input)) this.#changes.set(input.key, (input.reading = reading))
  }

  #release(input: Input): void {
    if (!input.item) return
    if (input.item.id !== undefined) this.#unwantedItems.push(input.item.id)
    this.#byHandle.delete(input.item.handle)
    input.item = undefined
  }
}
