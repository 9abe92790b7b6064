import { type IoAnswer, type IoLink, type IoRequest, Refusal } from './io-link.ts'
import { GatheredReadings } from './readings.ts'
import type { Terminal } from './terminals.ts'

interface RefusedInput {
  input: Terminal
  cause: string
  retryAt: number
  pauseMs: number
}

/** A refusal may have been a passing one, so what was learnt from it is tested again after this time. */
const regroupAfterMs = 30_000
const retryPauseMs = { first: 50, longest: 2000 }

/** There are none if these cannot be asked for apart. */
function halvesOf(reads: readonly Terminal[]): Terminal[][] {
  const places = [...Map.groupBy(reads, ({ key }) => key).values()]
  const middle = Math.ceil(places.length / 2)
  return places.length > 1 ? [places.slice(0, middle).flat(), places.slice(middle).flat()] : []
}

/** Reads inputs once. A request that is refused is halved until the culprits stand alone. */
export async function readOnce(
  link: IoLink,
  reads: readonly Terminal[],
  perform: (request: IoRequest) => Promise<IoAnswer>,
  readings = new GatheredReadings(),
): Promise<GatheredReadings> {
  for (const request of link.requestsFor([], reads)) {
    try {
      readings.add(await perform(request))
    } catch (error) {
      if (!(error instanceof Refusal)) throw error
      const halves = halvesOf(request.reads)
      for (const half of halves) await readOnce(link, half, perform, readings)
      if (halves.length === 0) for (const { key } of request.reads) readings.refuse(key, error.message)
    }
  }
  return readings
}

/**
 * Lays out the requests of an exchange, and learns from refusals. An input that the device refuses is asked for alone
 * and seldom, and a group that it refuses only as a whole, such as one that is too long, is asked for in halves.
 */
export class ReadPlan {
  #reads: readonly Terminal[] = []
  #halves: (readonly Terminal[])[] = []
  readonly #refused = new Map<string, RefusedInput>()
  /** The keys of inputs that were refused alone once, and are being asked for again before they count as refused. */
  readonly #doubted = new Set<string>()
  #regroupAt = Infinity
  #usual: { link: IoLink; writes: readonly Terminal[]; requests: IoRequest[] } | undefined

  /** `readings` gets the causes of the refused inputs that are left out this time. */
  requests(
    link: IoLink,
    writes: readonly Terminal[],
    reads: readonly Terminal[],
    readings: GatheredReadings,
  ): IoRequest[] {
    const now = performance.now()
    if (reads !== this.#reads || now >= this.#regroupAt) this.#forget(reads)
    if (this.#usual?.link !== link || this.#usual.writes !== writes)
      this.#usual = { link, writes, requests: this.#layOut(link, writes) }
    if (this.#refused.size === 0) return this.#usual.requests
    const retries = [...this.#refused.values()].flatMap(({ input, cause, retryAt }) => {
      if (retryAt <= now) return link.requestsFor([], [input])
      readings.refuse(input.key, cause)
      return []
    })
    return [...this.#usual.requests, ...retries]
  }

  /** Answers the groups in which to ask again. There are none once the culprit is found. */
  noteRefusal(reads: readonly Terminal[], cause: string): Terminal[][] {
    const halves = halvesOf(reads)
    const [input] = reads
    if (halves.length === 0 && input && this.#deservesSecondTry(input)) return [[...reads]]
    this.#regroupAt = Math.min(this.#regroupAt, performance.now() + regroupAfterMs)
    if (halves.length > 0) {
      const asked = new Set(reads)
      const others = this.#halves.map((group) => group.filter((each) => !asked.has(each)))
      this.#halves = [...others.filter((group) => group.length > 0), ...halves]
      this.#usual = undefined
    } else if (input) {
      const before = this.#refused.get(input.key)
      const pauseMs = before ? Math.min(2 * before.pauseMs, retryPauseMs.longest) : retryPauseMs.first
      this.#refused.set(input.key, { input, cause, pauseMs, retryAt: performance.now() + pauseMs })
      if (!before) this.#joinHalves()
    }
    return halves
  }

  noteAnswer(reads: readonly Terminal[]): void {
    if (this.#doubted.size > 0) for (const { key } of reads) this.#doubted.delete(key)
    if (this.#refused.size === 0) return
    for (const { key } of reads) if (this.#refused.delete(key)) this.#joinHalves()
  }

  /** A group gets its second try by being halved. Without one, a single passing refusal would zero a lone input. */
  #deservesSecondTry({ key }: Terminal): boolean {
    if (this.#refused.has(key) || this.#doubted.delete(key)) return false
    this.#doubted.add(key)
    return true
  }

  #layOut(link: IoLink, writes: readonly Terminal[]): IoRequest[] {
    const isTaken = ({ key }: Terminal): boolean => !this.#refused.has(key)
    const halves = this.#halves.map((group) => group.filter(isTaken)).filter((group) => group.length > 0)
    const apart = new Set(halves.flat())
    const together = this.#reads.filter((input) => isTaken(input) && !apart.has(input))
    return [...link.requestsFor(writes, together), ...halves.flatMap((group) => link.requestsFor([], group))]
  }

  #joinHalves(): void {
    this.#halves = []
    this.#usual = undefined
  }

  #forget(reads: readonly Terminal[]): void {
    this.#reads = reads
    this.#refused.clear()
    this.#doubted.clear()
    this.#regroupAt = Infinity
    this.#joinHalves()
  }
}
