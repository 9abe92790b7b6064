import { holdsBits } from '../../../../protocol/parts/io-device.ts'
import { addressOf, answers, answerSize, exceptionOf, extentOf, isRead, readRequest, tableOf } from '../requests.ts'
import { mostOwed } from './framing.ts'
import type { Ask, Job } from './job.ts'

const leastDoubtMs = 10_000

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

  /** `unsure` is a later ask that still waits, and for which the answer may have been meant as well. */
  take(answer: Buffer): { ask: Ask; unsure: Ask | undefined } | undefined {
    const index = this.#asks.findIndex(({ request }) => answers(request, answer))
    const ask = this.#asks[index]
    if (!ask) return undefined
    this.#asks.splice(0, index + 1)
    const isFinal = !ask.job.isSettled && ask.request === ask.job.request
    const waits = ({ job, request }: Ask): boolean =>
      !job.isSettled && !(isFinal && job === ask.job) && answers(request, answer)
    const unsure = this.#asks.findLast(waits)
    if (this.#asks.length === 0) [this.#doubtSince, this.#markersSent] = [undefined, 0]
    else if (unsure || this.#doubtSince !== undefined) {
      const hasValues = isRead(ask.request) && exceptionOf(answer) === undefined
      this.#doubtSince = (hasValues ? undefined : this.#doubtSince) ?? performance.now()
    }
    return { ask, unsure }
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
      this.#asks = []
      this.#doubtSince = undefined
    }
    if (!this.#asks.some(({ request }) => request[0] === job.request[0])) return undefined
    const { request, unit } = job
    const markers = isRead(request) ? markersNear(request) : [unit.knownRead, ...markersNear(unit.knownRead)]
    return markers[this.#markersSent++ % markers.length]
  }
}
