import type { Value } from '../../../ports/values.ts'
import { milliseconds } from '../../../resources/duration.ts'
import { type IoAnswer, type IoContext, type IoLink, type IoRequest, type OpenLink, Refusal } from '../../io-link.ts'
import { ModbusTables } from '../../modbus/tables.ts'
import type { Terminal } from '../../terminals.ts'
import { type AddressRun, runsOf } from './address-runs.ts'
import { type ClientSettings, isBroadcast } from './client-settings.ts'
import { Conversation } from './conversation.ts'
import type { Member } from './line/job.ts'
import { lineFor } from './line/lines.ts'
import type { SharedLine } from './line/shared-line.ts'
import { Reading } from './reading.ts'
import { readRequest } from './requests.ts'
import { Writing } from './writing.ts'
import { WrittenOnce } from './written-once.ts'

const ownSettings = ({ settings }: IoContext): ClientSettings => settings().modbusClient as ClientSettings

/** One IoDevice's view of a line that it may share with others. */
class ModbusLink implements IoLink {
  readonly #context: IoContext
  readonly #line: SharedLine
  readonly #conversation: Conversation
  readonly #writtenOnce: WrittenOnce
  readonly #outputs = new ModbusTables()
  /** The keys of the outputs that are to have their safe value, and of those that were last sent it. */
  readonly #resting = new Set<string>()
  readonly #sentResting = new Set<string>()
  readonly #writeRuns = new WeakMap<readonly Terminal[], AddressRun[]>()
  readonly #readings = new WeakMap<readonly Terminal[], Reading>()
  #signOfLife = readRequest('holdingRegister', 0, 1)

  constructor(context: IoContext, line: SharedLine, member: Member) {
    this.#context = context
    this.#line = line
    this.#conversation = new Conversation(line, member)
    this.#writtenOnce = new WrittenOnce(this.#conversation, line.breaksOf(member.unit), () => context.rewriteOutputs())
  }

  declare(outputs: readonly Terminal[], inputs: readonly Terminal[]): void {
    const readsOf = (terminals: readonly Terminal[]): Buffer[] =>
      runsOf(terminals, ownSettings(this.#context), 'overlaps').map((run) =>
        readRequest(run.table, run.address, run.count),
      )
    this.#writtenOnce.declare(outputs)
    this.#signOfLife = readsOf(outputs.slice(0, 1))[0] ?? this.#signOfLife
    this.#conversation.witnesses = readsOf([...inputs.slice(0, 1), ...inputs.slice(-1)])
  }

  setOutputs(values: Iterable<readonly [Terminal, Value]>): void {
    for (const [terminal, value] of values) {
      this.#outputs.set(terminal, value)
      if (value === terminal.resting) this.#resting.add(terminal.key)
      else this.#resting.delete(terminal.key)
    }
  }

  requestsFor(writes: readonly Terminal[], reads: readonly Terminal[]): IoRequest[] {
    const settings = ownSettings(this.#context)
    return [
      ...runsOf(writes, settings).map(({ terminals }) => ({ writes: terminals, reads: [] })),
      ...runsOf(reads, settings).map(({ terminals }) => ({ writes: [], reads: terminals })),
    ]
  }

  apart(writes: readonly Terminal[]): Terminal[][] {
    return runsOf(writes, ownSettings(this.#context), 'overlaps').map(({ terminals }) => terminals)
  }

  async perform({ writes, reads }: IoRequest): Promise<IoAnswer> {
    const settings = ownSettings(this.#context)
    const isUrgent = this.#turnsSafe(writes)
    const reading = this.#readingOf(reads, settings)
    if (writes.length > 0) await this.#write(writes, settings, isUrgent)
    else if (reads.length === 0) await this.#askForSignOfLife(settings)
    const answers: Buffer[] = []
    for (const request of reading.requests) answers.push(await this.#conversation.ask(request))
    this.#writtenOnce.noteBreaks(this.#line.breaksOf(this.#conversation.member.unit), settings)
    if (!isUrgent && this.#writtenOnce.isCheckDue) await this.#writtenOnce.check(settings)
    return { values: reading.decode(answers) }
  }

  overtime(patienceMs: number): number {
    return this.#conversation.overtime(patienceMs)
  }

  withdraw(): void {
    this.#conversation.withdraw()
  }

  close(): void {
    this.#conversation.close()
  }

  /** Only the first try at a safe value goes ahead of other devices, since a refused one is tried again and again. */
  #turnsSafe(writes: readonly Terminal[]): boolean {
    const before = this.#sentResting.size
    for (const { key } of writes) if (this.#resting.has(key)) this.#sentResting.add(key)
    const isNew = this.#sentResting.size > before
    for (const { key } of writes) if (!this.#resting.has(key)) this.#sentResting.delete(key)
    return isNew
  }

  async #write(writes: readonly Terminal[], settings: ClientSettings, isUrgent: boolean): Promise<void> {
    const writing = new Writing(this.#conversation, settings, { isUrgent })
    let runs = this.#writeRuns.get(writes)
    if (!runs) this.#writeRuns.set(writes, (runs = runsOf(writes, settings)))
    for (const run of runs) {
      const once = run.terminals.filter(({ write }) => write === 'onChange')
      const sent = once.map((terminal) => [terminal, this.#outputs.get(terminal)] as const)
      await writing.run(run, this.#outputs.cells(run.table, run.address, run.count).slice())
      for (const [terminal, value] of sent) this.#writtenOnce.note(terminal, value)
    }
  }

  #readingOf(reads: readonly Terminal[], settings: ClientSettings): Reading {
    let reading = this.#readings.get(reads)
    if (!reading) this.#readings.set(reads, (reading = new Reading(runsOf(reads, settings))))
    return reading
  }

  /** An exception shows that the device is there as well as a value does. Nothing answers a broadcast. */
  async #askForSignOfLife(settings: ClientSettings): Promise<void> {
    if (isBroadcast(settings)) return this.#line.connect(this.#conversation.member)
    await this.#conversation.ask(this.#signOfLife).catch((error: unknown) => {
      if (!(error instanceof Refusal)) throw error
    })
  }
}

const modbusClient: OpenLink = async (context) => {
  const line = lineFor(ownSettings(context))
  const member: Member = {
    unit: line.unit(ownSettings(context).unitId),
    trace: context.trace,
    get timeoutMs() {
      return context.settings().timeoutMs
    },
    get pauseMs() {
      const { pause } = ownSettings(context)
      return pause ? milliseconds(pause) : 0
    },
    get serial() {
      return ownSettings(context).serial
    },
  }
  await line.join(member, context.signal)
  return new ModbusLink(context, line, member)
}

export default modbusClient
