import { pause } from '../../pacing/backoff.ts'
import { takingTurns } from '../../pacing/turns.ts'
import type { PublisherContent } from '../../protocol/parts/mqtt-publisher.ts'
import { errorCode } from '../../resources/error-message.ts'
import { ChangeDetector } from './change-detector.ts'
import type { Present } from './dialect.ts'
import type { AlarmState, Entry } from './entry.ts'
import type { Catalog, PublisherHost } from './thread-services.ts'

export interface ChangeListener {
  /** `isReshaped` says that there are other variables or alarms than before. */
  onChanges(entry: Entry, isReshaped: boolean): void
  onDropped(count: number): void
}

/** As long as `edgewright watch` waits. */
const silentAfterMs = 4000
const alarmsEveryMs = 50
/** Twice what a node can have at a time. Programs can make up new names at each start. */
const maxAlarmsKnown = 20_000

/** An unforeseen error ends the thread, which is then started again. A publisher must not fall silent and stay Ready. */
function inBackground(loop: (signal: AbortSignal) => Promise<void>): AbortController {
  const stop = new AbortController()
  void loop(stop.signal).catch((error: unknown) => {
    // The PLC answers NotFound for what it has just let go of.
    if (!stop.signal.aborted && errorCode(error) !== 'NotFound') throw error
  })
  return stop
}

/** Follows the variables and alarms of one publisher, from the publishers' thread. */
export class ChangeSource implements Present {
  catalog: Catalog | undefined
  readonly #part: string
  readonly #host: PublisherHost
  readonly #listener: ChangeListener
  readonly #detector = new ChangeDetector()
  readonly #inTurn = takingTurns()
  #content: PublisherContent
  #alarms = new Map<string, AlarmState>()
  #sampledAt = 0
  #sampling: AbortController | undefined
  #alarmWatch: AbortController | undefined

  constructor(part: string, content: PublisherContent, host: PublisherHost, listener: ChangeListener) {
    this.#part = part
    this.#content = content
    this.#host = host
    this.#listener = listener
  }

  /** Looks once, with these settings. Nothing more happens until `start`. */
  async configure(content: PublisherContent): Promise<void> {
    this.#sampling?.abort()
    this.#content = content
    await this.#sample({ isAnew: true })
    if (content.alarms && !this.#alarmWatch) this.#replaceAlarms(await this.#host.alarms({ part: this.#part }))
    if (content.alarms) return
    this.#alarmWatch?.abort()
    this.#alarmWatch = undefined
    this.#replaceAlarms([])
  }

  start(): void {
    this.#sampling = inBackground((signal) => this.#keepSampling(signal))
    if (this.#content.alarms) this.#alarmWatch ??= inBackground((signal) => this.#watchAlarms(signal))
  }

  /** It looks one last time, so that the values of a PLC that has just stopped are known. */
  async close(): Promise<void> {
    this.#sampling?.abort()
    await this.#sample().catch(() => undefined)
    this.#alarmWatch?.abort()
  }

  everything(): Entry {
    return { time: this.#sampledAt, values: this.#detector.everything(), alarms: [...this.#alarms.values()] }
  }

  isWritable(name: string): boolean {
    return this.#detector.isWritable(name)
  }

  /** A host shows a write as pending until the value comes back. */
  async echo(paths: readonly string[]): Promise<void> {
    await this.#sample({ again: paths })
  }

  async #keepSampling(signal: AbortSignal): Promise<void> {
    for (let due = performance.now(); ; await this.#sample()) {
      due = Math.max(due + this.#content.intervalMs, performance.now())
      await pause(due - performance.now(), signal)
      if (signal.aborted) return
    }
  }

  #sample({ isAnew = false, again = [] }: { isAnew?: boolean; again?: readonly string[] } = {}): Promise<void> {
    return this.#inTurn(async () => {
      const silence = setTimeout(() => this.#markSilent(), silentAfterMs)
      const knownCatalog = isAnew ? undefined : this.catalog?.id
      const sample = await this.#host.sample({ part: this.#part, knownCatalog }).finally(() => clearTimeout(silence))
      const isReshaped = sample.catalog !== undefined && this.#detector.follow(sample.catalog, this.#content)
      this.catalog = sample.catalog ?? this.catalog
      this.#detector.absorb(sample)
      this.#detector.sendAgain(again)
      this.#emitChanges(sample.time, isReshaped)
    })
  }

  #markSilent(): void {
    this.#detector.markStale(this.#sampledAt)
    this.#emitChanges(Date.now(), false)
  }

  #emitChanges(time: number, isReshaped: boolean): void {
    this.#sampledAt = time
    this.#listener.onChanges({ time, values: this.#detector.changes(), alarms: [] }, isReshaped)
  }

  #replaceAlarms(alarms: AlarmState[]): void {
    const isReshaped = alarms.length > 0 || this.#alarms.size > 0
    this.#alarms = new Map(alarms.map((alarm) => [alarm.id, alarm]))
    this.#listener.onChanges({ time: Date.now(), values: [], alarms }, isReshaped)
  }

  async #watchAlarms(signal: AbortSignal): Promise<void> {
    for (; !signal.aborted; await pause(alarmsEveryMs, signal)) {
      const { changes, dropped } = await this.#host.alarmChanges({ part: this.#part }, { signal })
      const isReshaped = changes.some(({ id }) => !this.#alarms.has(id))
      for (const alarm of changes) this.#alarms.set(alarm.id, alarm)
      for (const { id, active } of isReshaped ? this.#alarms.values() : [])
        if (this.#alarms.size > maxAlarmsKnown && !active) this.#alarms.delete(id)
      this.#listener.onDropped(dropped)
      this.#listener.onChanges({ time: Date.now(), values: [], alarms: changes }, isReshaped)
    }
  }
}
