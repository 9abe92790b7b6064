import { cyclesPer } from '../../ports/control-project.ts'
import { readValue, type Value } from '../../ports/values.ts'
import type { Sample, SubscriptionOptions } from '../../protocol/services/plc.ts'
import { recordHeader, RingReader } from '../data-space/record-ring.ts'
import { Plc, type Reader } from '../plc.ts'
import type { Qualities } from '../quality/qualities.ts'

const defaultRecords = 10

/**
 * The four ways to follow ports from outside the cycle. `DirectRead` and `HighPerformance` read what each task
 * publishes anyway, the second task by task. For `RealTime` and `Recording` the task fills a ring and stamps the time.
 */
export class Subscription {
  readonly #plc: Plc
  readonly #qualities: Qualities
  readonly #options: SubscriptionOptions
  readonly #reader: Reader
  #sources: { read(): Sample[]; close?(): void }[] = []

  constructor(plc: Plc, qualities: Qualities, options: SubscriptionOptions) {
    this.#plc = plc
    this.#qualities = qualities
    this.#options = options
    this.#reader = plc.reader(options.paths)
    for (const path of options.paths) plc.resolve(path)
    this.#subscribe()
    plc.events.on('project', this.#resubscribe)
  }

  /** The latest sample of each task; for `Recording`, those since the last read, oldest first. */
  read(): Sample[] {
    const samples = this.#sources.flatMap((source) => source.read())
    const { paths } = this.#options
    const findFlaw = this.#qualities.flawFinder()
    const present = this.#reader.refs.flatMap((ref, index) => {
      const flaw = findFlaw([ref])
      return flaw ? [[paths[index] ?? '', flaw] as const] : []
    })
    return samples.map((sample) => {
      // A recorded sample may be from before the device was lost.
      const flaws = present.filter(
        ([path, { sourceTime = 0 }]) =>
          path in sample.values && (this.#options.kind !== 'Recording' || sample.timestampUs >= sourceTime * 1000),
      )
      return flaws.length > 0 ? { ...sample, flaws: Object.fromEntries(flaws) } : sample
    })
  }

  [Symbol.dispose](): void {
    this.#plc.events.off('project', this.#resubscribe)
    for (const source of this.#sources) source.close?.()
  }

  readonly #resubscribe = (): void => {
    for (const source of this.#sources) source.close?.()
    this.#subscribe()
  }

  #subscribe(): void {
    const { kind, paths } = this.#options
    const { project } = this.#plc
    const present = paths.filter((path) => project?.directory.find(path))
    const byTask = Map.groupBy(present, (path) =>
      kind === 'DirectRead' ? undefined : project?.directory.find(path)?.port.task,
    )
    this.#sources = Array.from(byTask, ([task, own]) =>
      task && kind !== 'HighPerformance' ? this.#fromRing(task, own) : this.#onDemand(task, own),
    )
  }

  #onDemand(task: string | undefined, paths: string[]): { read(): Sample[] } {
    const reader = this.#plc.reader(paths)
    const named = (values: (Value | undefined)[]): Sample['values'] =>
      Object.fromEntries(values.map((value, index) => [paths[index], value])) as Sample['values']
    return { read: () => [{ task, timestampUs: Date.now() * 1000, values: named(reader.read()) }] }
  }

  #fromRing(task: string, paths: string[]): { read(): Sample[]; close(): void } {
    const { kind, sampleIntervalMs = 0, records = defaultRecords } = this.#options
    const kept = kind === 'Recording' ? records : 1
    const every = cyclesPer(
      sampleIntervalMs,
      this.#plc.project?.definition.tasks.find(({ name }) => name === task),
    )
    // The spare records are those that the task may be writing while the others are read.
    const recording = this.#plc.record({ task, paths, every, capacity: kept + 3, overwrites: true })
    const reader = new RingReader(recording.ring)
    const sampleOf = (record: DataView): Sample => ({
      task,
      timestampUs: record.getFloat64(recordHeader.timestampUs, true),
      values: Object.fromEntries(
        recording.ring.fields.map(({ type, offset }, index) => [paths[index], readValue(type, record, offset)]),
      ) as Sample['values'],
    })
    let latest: Sample[] = []
    return {
      close: () => recording.close(),
      read() {
        const fresh = reader.takeNewest(kept).map(sampleOf)
        return (latest = fresh.length > 0 || kind === 'Recording' ? fresh : latest)
      },
    }
  }
}
