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
  /** Small reads of single inputs, which can show that the unit is there although a gateway says otherwise. */
  witnesses: readonly Buffer[] = []
  #job: Job | undefined
  #isClosed = false
  /** A "busy" or a gateway's exception that has outlasted its retries is believed at once, or each part of a split request would wait as long. */
  readonly #stubbornPlaces = new Set<string>()

  constructor(line: SharedLine, member: Member) {
    this.#line = line
    this.member = member
  }

  /** Resolves to an answer that fits the request and is no exception. */
  async ask(request: Buffer, options?: JobOptions): Promise<Buffer> {
    const places = this.#stubbornPlaces
    const wasLive = this.member.unit.isLive
    const isPatient = places.size === 0 || !placesOf(request).some((each) => places.has(each))
    const answer = await this.#submit(request, isPatient, options)
    const exception = exceptionOf(answer)
    if (exception !== undefined && meansAbsent(exception) && !(await this.#answersOtherThan(request, wasLive)))
      throw new Error(describeException(exception, request))
    if (meansBusy(exception) || meansAbsent(exception)) for (const place of placesOf(request)) places.add(place)
    else if (places.size > 0) for (const place of placesOf(request)) places.delete(place)
    if (exception !== undefined) throw new ModbusException(exception, request)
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

  #submit(request: Buffer, isPatient: boolean, options?: JobOptions): Promise<Buffer> {
    if (this.#isClosed) throw new Error('the link was closed')
    const job = (this.#job = new Job(this.member, request, options))
    job.isPatient = isPatient
    this.#line.submit(job)
    return job.answer
  }

  /** Some units ignore a read of an address that they lack, and their gateway then reports them as absent. */
  async #answersOtherThan(request: Buffer, wasLive: boolean): Promise<boolean> {
    const others = isRead(request) ? this.witnesses.filter((each) => !each.equals(request)) : []
    // A unit that is probably dead costs the line only one of them, in turn.
    const turn = (this.member.unit.misses >> 1) % others.length
    for (const witness of wasLive ? others : others.slice(turn, turn + 1))
      if (!meansAbsent(exceptionOf(await this.#submit(witness, false)))) return true
    return false
  }
}

function placesOf(request: Buffer): string[] {
  return Array.from({ length: extentOf(request) }, (_none, index) => `${request[0]} ${addressOf(request) + index}`)
}
