import { Refusal } from '../../io-link.ts'
import { Job, type JobOptions, type Member } from './line/job.ts'
import type { SharedLine } from './line/shared-line.ts'
import {
  addressOf,
  confirms,
  describeException,
  describePlace,
  exceptionOf,
  extentOf,
  isRead,
  meansAbsent,
  meansBusy,
} from './requests.ts'

export class ModbusException extends Refusal {
  readonly code: number

  constructor(code: number, request: Buffer) {
    super(describeException(code, request))
    this.code = code
  }
}

/** One link's requests on a shared line. It has one under way at a time. */
export class Conversation {
  readonly member: Member
  readonly #line: SharedLine
  #job: Job | undefined
  #isClosed = false
  /** After a whole `timeout` of "busy" it is believed at once, or each part of a split request would wait as long. */
  readonly #busyPlaces = new Set<string>()

  constructor(line: SharedLine, member: Member) {
    this.#line = line
    this.member = member
  }

  /** Resolves to an answer that fits the request and is no exception. */
  async ask(request: Buffer, options?: JobOptions): Promise<Buffer> {
    if (this.#isClosed) throw new Error('the link was closed')
    const job = (this.#job = new Job(this.member, request, options))
    job.waitsWhileBusy = this.#busyPlaces.size === 0 || !placesOf(request).some((each) => this.#busyPlaces.has(each))
    this.#line.submit(job)
    const answer = await job.answer
    const exception = exceptionOf(answer)
    if (meansBusy(exception)) for (const place of placesOf(request)) this.#busyPlaces.add(place)
    else if (this.#busyPlaces.size > 0) for (const place of placesOf(request)) this.#busyPlaces.delete(place)
    if (exception !== undefined)
      throw meansAbsent(exception)
        ? new Error(describeException(exception, request))
        : new ModbusException(exception, request)
    if (!isRead(request) && !confirms(request, answer))
      throw new Refusal(`the device confirmed something else than was written to ${describePlace(request)}`)
    return answer
  }

  overtime(patienceMs: number): number {
    // Without a job the link waits for another link to the same unit, which has a timeout of its own.
    return this.#job && !this.#job.isSettled ? this.#line.overtime(this.#job, patienceMs) : this.#isClosed ? 0 : 50
  }

  withdraw(): void {
    if (this.#job) this.#line.withdraw(this.#job)
  }

  close(): void {
    if (!this.#isClosed) this.#line.leave(this.member)
    this.#isClosed = true
  }
}

function placesOf(request: Buffer): string[] {
  return Array.from({ length: extentOf(request) }, (_none, index) => `${request[0]} ${addressOf(request) + index}`)
}
