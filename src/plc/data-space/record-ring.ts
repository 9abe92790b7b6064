import { alignUp, placeInOrder, type DataType } from '../../ports/types.ts'

/** Can be posted to a worker thread. */
export interface RingDescriptor {
  buffer: SharedArrayBuffer
  capacity: number
  recordBytes: number
  /** In the order of the paths. Offsets count from the start of a record, and are aligned. */
  fields: { offset: number; type: DataType }[]
  /** A full ring loses its oldest record instead of the newest. */
  overwrites: boolean
}

/** Byte offsets in a record, before its fields. All are float64. */
export const recordHeader = {
  /** Counts the task's cycles, run or missed, since the PLC started. */
  cycle: 0,
  /** When the cycle was due, in microseconds since 1970. */
  timestampUs: 8,
  /** 1 for the first record, and after a dropped record, a missed cycle or a stop; otherwise 0. */
  afterGap: 16,
  bytes: 24,
} as const

/** The ring's own head: two int32 positions, then as float64 the cycle that continues the series. */
export const ringHeader = { written: 0, consumed: 1, nextCycle: 1, bytes: 16 } as const

/** Positions wrap at this many laps, so that they stay small integers. */
export function positionsOf({ capacity }: RingDescriptor): number {
  return Math.floor(2 ** 30 / capacity) * capacity
}

export function createRing(types: readonly DataType[], capacity: number, overwrites = false): RingDescriptor {
  const { placed, size } = placeInOrder(types.map((type) => ({ type })))
  const recordBytes = recordHeader.bytes + alignUp(size, 8)
  const fields = placed.map(({ type, offset }) => ({ type, offset: recordHeader.bytes + offset }))
  const buffer = new SharedArrayBuffer(ringHeader.bytes + capacity * recordBytes)
  // The kernel provides a page when it is first touched, which must not be in a cycle.
  new Uint8Array(buffer).fill(0)
  const ring = { buffer, capacity, recordBytes, fields, overwrites }
  markGap(ring)
  return ring
}

/** Call it only while no task writes. */
export function markGap({ buffer }: RingDescriptor): void {
  new Float64Array(buffer, 0, 2)[ringHeader.nextCycle] = -1
}

/** The one consumer of a ring. */
export class RingReader {
  readonly #ring: RingDescriptor
  readonly #positions: number
  readonly #words: Int32Array
  readonly #view: DataView

  constructor(ring: RingDescriptor) {
    this.#ring = ring
    this.#positions = positionsOf(ring)
    this.#words = new Int32Array(ring.buffer, 0, 2)
    this.#view = new DataView(ring.buffer)
  }

  get pending(): number {
    // A read-modify-write, so that no earlier read of a record is moved after it.
    const written = Atomics.add(this.#words, ringHeader.written, 0)
    return (written - Atomics.load(this.#words, ringHeader.consumed) + this.#positions) % this.#positions
  }

  /** Shows up to `limit` records, oldest first, and frees each once `visit` returns. Answers how many. */
  drain(visit: (view: DataView, offset: number) => void, limit = Infinity): number {
    const count = Math.min(this.pending, limit)
    for (let done = 0; done < count; done++) {
      visit(this.#view, this.#nextOffset())
      this.#skip(1)
    }
    return count
  }

  /** For a ring that overwrites: copies of the newest `count` unread records, oldest first. */
  takeNewest(count: number): DataView[] {
    const { buffer, recordBytes, capacity } = this.#ring
    this.#skip(Math.max(0, this.pending - count))
    const records: DataView[] = []
    for (let left = Math.min(count, this.pending); left > 0; left--) {
      const copy = new Uint8Array(buffer, this.#nextOffset(), recordBytes).slice()
      if (this.pending < capacity) records.push(new DataView(copy.buffer))
      this.#skip(1)
    }
    return records
  }

  #nextOffset(): number {
    const { capacity, recordBytes } = this.#ring
    return ringHeader.bytes + (Atomics.load(this.#words, ringHeader.consumed) % capacity) * recordBytes
  }

  #skip(count: number): void {
    const consumed = Atomics.load(this.#words, ringHeader.consumed)
    Atomics.store(this.#words, ringHeader.consumed, (consumed + count) % this.#positions)
  }
}
