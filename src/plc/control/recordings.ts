import { isDeepStrictEqual } from 'node:util'
import { PortError } from '../../ports/port-error.ts'
import { type DataType, sizeOf } from '../../ports/types.ts'
import { maxRingBytes } from '../../protocol/parts/logger-session.ts'
import { runsOf } from '../data-space/copy-table.ts'
import { LoadedProject } from '../data-space/data-space.ts'
import { createRing, markGap, recordHeader, type RingDescriptor } from '../data-space/record-ring.ts'
import type { RecorderPlan } from '../data-space/recorder.ts'

export interface RecordingOptions {
  /** The task that records. It samples the paths that lie outside it from their latest published cycle. */
  task: string
  paths: readonly string[]
  /** Records every nth cycle. */
  every?: number
  /** Records that the ring holds. */
  capacity: number
  /** A full ring loses its oldest record. Otherwise it drops new ones, and marks the next as after a gap. */
  overwrites?: boolean
}

/** It lasts over stops, starts and online changes, for as long as its task is there and its paths keep their type. */
export interface Recording {
  /** For a `RingReader`, on any thread. */
  ring: RingDescriptor
  /** Resolves once nothing more is written: after `close`, or a change that it does not outlast. Drain it then. */
  ended: Promise<void>
  close(): void
}

interface Entry extends RecordingOptions {
  ring: RingDescriptor
  end: () => void
}

function planOf({ task, paths, ring, every = 1 }: Entry, project: LoadedProject): RecorderPlan | undefined {
  const area = project.definition.tasks.findIndex(({ name }) => name === task)
  const moves = paths.flatMap((path, index) => {
    const [ref, field] = [project.directory.find(path), ring.fields[index]]
    if (!ref || !field || !isDeepStrictEqual(ref.type, field.type)) return []
    return [{ source: ref.port.area, from: ref.offset, to: field.offset, length: sizeOf(ref.type) }]
  })
  if (area < 0 || moves.length < paths.length) return undefined
  const sources = Array.from(
    Map.groupBy(moves, ({ source }) => source),
    ([source, each]) => ({ source, runs: runsOf(each) }),
  )
  const own = sources.find(({ source }) => source === area)?.runs ?? new Int32Array()
  return { ring, every, own, others: sources.filter(({ source }) => source !== area) }
}

/** The rings that tasks fill at the end of their cycles. */
export class Recordings {
  readonly #entries = new Set<Entry>()
  readonly #onChange: (task: string) => Promise<void>

  /** `onChange` resolves once the task has its new list. */
  constructor(onChange: (task: string) => Promise<void>) {
    this.#onChange = onChange
  }

  add(options: RecordingOptions, types: readonly DataType[]): Recording {
    const bytes = options.capacity * types.reduce<number>((sum, type) => sum + sizeOf(type), recordHeader.bytes)
    if (bytes > maxRingBytes)
      throw new PortError('Invalid', 'the ring buffer would take more than 256 MiB; keep fewer records')
    const { promise: ended, resolve: end } = Promise.withResolvers<void>()
    const entry = { ...options, ring: createRing(types, options.capacity, options.overwrites), end }
    this.#entries.add(entry)
    void this.#onChange(entry.task)
    return {
      ring: entry.ring,
      ended,
      close: () => void (this.#entries.delete(entry) && this.#onChange(entry.task).then(end)),
    }
  }

  plansFor(task: string, project: LoadedProject): RecorderPlan[] {
    return [...this.#entries].flatMap((entry) => (entry.task === task && planOf(entry, project)) || [])
  }

  /** Only while no task runs. */
  markGaps(): void {
    for (const { ring } of this.#entries) markGap(ring)
  }

  /** Ends those that this project cannot fill. */
  keepOnlyFor(project: LoadedProject | undefined): void {
    for (const entry of this.#entries)
      if (!(project && planOf(entry, project)) && this.#entries.delete(entry)) entry.end()
  }
}
