import { setTimeout as delay } from 'node:timers/promises'
import { driverOf } from './device-driver.ts'
import { fieldLinks } from './generated/links.ts'
import { type IoAnswer, type IoContext, type IoLink, type IoRequest, Refusal } from './io-link.ts'

/**
 * Why a request does not get the device's whole `timeout`, which may be an hour. With `urgent`, a safe value that has
 * not been tried waits behind it. With `owing`, one waits to be tried again, or the request is a write that may yet land.
 */
export type Haste = 'urgent' | 'owing'

const leastPatienceMs: Record<Haste, number> = { urgent: 500, owing: 5000 }

export class NoAnswer extends Error {}

/** The node stopped waiting before the device's `timeout`, since something more urgent has to be sent. */
export class CutShort extends NoAnswer {}

const farewells = new Set<Promise<void>>()
const farewellsWithinMs = 1000

/** Waits a moment for closed links to tell their devices, which may have only a few sessions to give. */
export async function linksClosed(): Promise<void> {
  if (farewells.size > 0)
    await Promise.race([Promise.all(farewells), delay(farewellsWithinMs, undefined, { ref: false })])
}

/** The link to one device, opened when it is needed, with the timeouts that every driver shares. */
export class DeviceConnection {
  link: IoLink | undefined
  readonly #context: Omit<IoContext, 'signal'>
  #lastAnswerTookMs = 0
  #unansweredSince: number | undefined
  #opening: AbortController | undefined
  #hurry: ((haste: Haste) => void) | undefined

  constructor(context: Omit<IoContext, 'signal'>) {
    this.#context = context
  }

  /** Nothing has been answered for as long as the device's `timeout`. */
  get isSilent(): boolean {
    return performance.now() - (this.#unansweredSince ?? Infinity) >= this.#context.settings().timeoutMs
  }

  async open(): Promise<IoLink> {
    const settings = this.#context.settings()
    const chosen = driverOf(settings)
    const load = chosen && fieldLinks[chosen.key]
    if (!load) throw new Error('this agent has no driver for the device; upgrade it')
    const { default: openLink } = await load()
    const opening = (this.#opening = new AbortController())
    const giveUp = (): void => opening.abort(new Error('there was no connection in time'))
    const timer = chosen.driver.timesOwnConnecting ? undefined : setTimeout(giveUp, settings.timeoutMs)
    try {
      this.link = await openLink({ ...this.#context, signal: opening.signal })
      this.#context.rewriteOutputs()
      return this.link
    } catch (error) {
      throw opening.signal.aborted ? opening.signal.reason : error
    } finally {
      clearTimeout(timer)
      this.#opening = undefined
    }
  }

  /** Any failure but a `Refusal` closes the link, so that a late answer is never taken for another request's. */
  async perform(link: IoLink, request: IoRequest, haste?: Haste): Promise<IoAnswer> {
    const { timeoutMs } = this.#context.settings()
    const began = performance.now()
    const { promise: answer, resolve, reject } = Promise.withResolvers<IoAnswer>()
    const timers: NodeJS.Timeout[] = []
    const giveUpAfter = (ms: number, patienceMs: number, Failure: typeof NoAnswer): void => {
      const expire = (): void => {
        const overtimeMs = link.overtime?.(patienceMs) ?? 0
        if (overtimeMs > 0) giveUpAfter(overtimeMs, patienceMs, Failure)
        else reject(new Failure('the device did not answer in time'))
      }
      timers.push(setTimeout(expire, ms))
    }
    giveUpAfter(timeoutMs, timeoutMs, NoAnswer)
    const silentMs = began - (this.#unansweredSince ?? began)
    this.#hurry = (given) => {
      // It grows with the silence, so that even a very slow device is heard in the end.
      const patienceMs = Math.max(leastPatienceMs[given], given === 'owing' ? silentMs : 0) + 2 * this.#lastAnswerTookMs
      if (patienceMs >= timeoutMs) return
      const leftMs = Math.max(1, began + patienceMs - performance.now())
      giveUpAfter(leftMs, patienceMs, CutShort)
    }
    if (haste) this.#hurry(haste)
    this.#unansweredSince ??= began
    link.perform(request).then(resolve, reject)
    try {
      const given = await answer
      this.#noteAnswer(began)
      return given
    } catch (error) {
      if (error instanceof Refusal) this.#noteAnswer(began)
      else this.close()
      throw error
    } finally {
      this.#hurry = undefined
      for (const timer of timers) clearTimeout(timer)
    }
  }

  /** The request under way fails with `CutShort` unless its answer comes soon. */
  hurry(haste: Haste): void {
    this.#hurry?.(haste)
  }

  /** Gives up on the attempt to connect that is under way, if any. */
  stopOpening(): void {
    this.#opening?.abort(new Error('the link was closed'))
  }

  close(): void {
    const farewell = this.link?.close()
    this.stopOpening()
    this.link = undefined
    if (farewell) farewells.add(farewell)
    void farewell?.then(() => farewells.delete(farewell))
  }

  #noteAnswer(began: number): void {
    this.#lastAnswerTookMs = performance.now() - began
    this.#unansweredSince = undefined
  }
}
