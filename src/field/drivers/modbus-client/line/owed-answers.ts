import { holdsBits } from '../../../../protocol/parts/io-device.ts'
import { addressOf, answers, answerSize, exceptionOf, extentOf, isRead, readRequest, tableOf } from '../requests.ts'
import { mostOwed } from './framing.ts'
import type { Ask, Job } from './job.ts'

const leastDoubtMs = 10_000
/** How long an answer is still thought possible after the unit has answered a later request. */
const passedOverMs = 30_000

/** Reads near a known one, whose answers differ from its answer in size or in function. The likeliest come first. */
function markersNear(known: Buffer): Buffer[] {
  const [table, address, count] = [tableOf(known), addressOf(known), extentOf(known)]
  const step = holdsBits(table) ? 8 : 1
  const otherTables = (['inputRegister', 'holdingRegister', 'coil'] as const).filter((each) => each !== table)
  const [first, second] = otherTables.map((each) => readRequest(each, address, 1)) as [Buffer, Buffer]
  if (count > step) return [readRequest(table, address, count - step), first, second]
  return [first, readRequest(table, address, count + step), second]
}

/**
 * The requests that one RTU unit has not answered, in the order in which they were sent. An RTU answer does not say which
 * request it is for. But a unit answers in order, so an answer counts for the earliest request that it fits, and shows
 * that no earlier one will be answered any more.
 *
 * If the unit never heard that earlier request, the present one seems to go unanswered. Then a marker is sent, which is a
 * read whose answer looks different. Once the marker is answered, nothing is owed and the request is made again.
 */
export class OwedAnswers {
  #asks: Ask[] = []
  /** An answer that fits these has been counted for an earlier request, so the next one may be that request's. */
  readonly #doubted = new WeakSet<Ask>()
  #passedOver: { request: Buffer; until: number }[] = []
  /** Since when the unit has answered no read, while markers are needed. */
  #doubtSince: number | undefined
  #markersSent = 0

  add(ask: Ask): void {
    if (this.#asks.push(ask) > mostOwed) this.#asks.shift()
  }

  /** The size of the answer that begins at `at`, or 0 if no such answer is owed. */
  sizeAt(bytes: Buffer, at: number): number {
    for (const { request } of this.#asks) {
      const size = answerSize(request, bytes, at)
      if (size > 0) return size
    }
    return 0
  }

  /** `ask` is the one that it answers beyond doubt, and `unsure` one that has to be made again. */
  take(answer: Buffer): { ask?: Ask; unsure?: Ask } {
    const index = this.#asks.findIndex(({ request }) => answers(request, answer))
    const ask = this.#asks[index]
    if (!ask) return {}
    this.#passOver(index)
    this.#asks.shift()
    const isDoubted = this.#doubted.has(ask) && isRead(ask.request)
    const isFinal = !isDoubted && !ask.job.isSettled && ask.request === ask.job.request
    const rivals = this.#asks.filter(
      ({ job, request }) => !job.isSettled && !(isFinal && job === ask.job) && answers(request, answer),
    )
    for (const rival of rivals) this.#doubted.add(rival)
    if (this.#asks.length === 0) [this.#doubtSince, this.#markersSent] = [undefined, 0]
    else if (rivals.length > 0 || this.#doubtSince !== undefined) {
      const hasValues = isRead(ask.request) && exceptionOf(answer) === undefined
      this.#doubtSince = (hasValues ? undefined : this.#doubtSince) ?? performance.now()
    }
    return isDoubted ? { unsure: ask } : { ask, unsure: rivals.at(-1) }
  }

  /** Whether it fits a request that was passed over. No unit answers out of order, but a converter or a simulator may. */
  mayBeOutOfOrder(answer: Buffer): boolean {
    return this.#passedOver.some(({ request, until }) => performance.now() < until && answers(request, answer))
  }

  /** An answer has arrived damaged. Answers its ask, if there is only one that it can have been for. */
  takeDamaged(): Ask | undefined {
    return this.#asks.length === 1 ? this.#asks.pop() : undefined
  }

  markerFor(job: Job): Buffer | undefined {
    // A safe value is sent at once, even if its answer may be of no use.
    if (this.#doubtSince === undefined || (job.isUrgent && job.asks === 0)) return undefined
    // A unit that answers no marker at all would otherwise be lost for good.
    if (performance.now() - this.#doubtSince > Math.max(leastDoubtMs, 3 * job.member.timeoutMs)) {
      this.#passOver(this.#asks.length)
      this.#doubtSince = undefined
    }
    if (!this.#asks.some(({ request }) => request[0] === job.request[0])) return undefined
    const { request, unit } = job
    const markers = isRead(request) ? markersNear(request) : [unit.knownRead, ...markersNear(unit.knownRead)]
    return markers[this.#markersSent++ % markers.length]
  }

  #passOver(count: number): void {
    if (count === 0) return
    const until = performance.now() + passedOverMs
    const passed = this.#asks.splice(0, count).map(({ request }) => ({ request, until }))
    this.#passedOver = [...this.#passedOver, ...passed].slice(-mostOwed)
  }
}
