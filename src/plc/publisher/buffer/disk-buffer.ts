import { mkdirSync, rmdirSync } from 'node:fs'
import { spareBytes } from '../../../storage/disk-room.ts'
import { countOf, type Entry } from '../entry.ts'
import { decodeRecord, encodeRecord } from './record-coding.ts'
import { type Position, Segment } from './segment.ts'

/** Just after an entry. */
export interface Place {
  segment: Segment
  position: Position
}

/** A full buffer loses one segment at a time, and a kill during the delivery repeats at most one. */
const [segmentsInBuffer, maxSegmentBytes] = [16, 256 * 1024]

/** Entries on the disk, oldest first and within a size. An entry is taken, and leaves once it is confirmed. */
export class DiskBuffer {
  bytes: number
  readonly #folder: string
  readonly #segments: Segment[]
  readonly #onDropped: (count: number) => void
  #maxBytes = Infinity
  #reading: { segment: Segment; records: ReturnType<Segment['load']> } | undefined
  #isSynced = true

  constructor(folder: string, onDropped: (count: number) => void) {
    this.#folder = folder
    this.#onDropped = onDropped
    this.#segments = Segment.allIn(folder)
    this.bytes = this.#segments.reduce((sum, { bytes }) => sum + bytes, 0)
    for (const segment of this.#segments.filter(({ last }) => last.end === 0)) {
      onDropped(segment.last.count)
      this.#delete(segment)
    }
  }

  get hasUntaken(): boolean {
    return this.#segments.some(({ taken, last }) => taken.end < last.end)
  }

  /** The changes that are not confirmed. */
  get count(): number {
    return this.#segments.reduce((sum, { last, confirmed }) => sum + last.count - confirmed.count, 0)
  }

  limitTo(maxBytes: number): void {
    this.#maxBytes = maxBytes
    this.#makeRoom(0)
  }

  /** Answers nothing for an entry that is larger than the whole buffer. Throws if the disk does not take it. */
  append(entry: Entry): Place | undefined {
    const record = encodeRecord(entry)
    if (record.length > this.#maxBytes) return undefined
    this.#makeRoom(record.length)
    const segment = this.#segmentFor(record.length)
    try {
      segment.append(record, countOf(entry))
    } finally {
      if (segment.bytes === 0) this.#delete(segment)
    }
    this.bytes += record.length
    this.#isSynced = false
    return { segment, position: segment.last }
  }

  take(): (Place & { entry: Entry }) | undefined {
    for (;;) {
      const segment = this.#segments.find(({ taken, last }) => taken.end < last.end)
      if (!segment) return undefined
      const records = this.#reading?.segment === segment ? this.#reading.records : this.#load(segment)
      const record = records.find(({ end }) => end > segment.taken.end)
      if (!record) continue
      segment.taken = record.position
      return { segment, position: record.position, entry: decodeRecord(record) }
    }
  }

  confirm({ segment, position }: Place): void {
    segment.confirmed = position
    if (position.end >= segment.last.end) this.#delete(segment)
  }

  /** What is taken and not confirmed will be taken again. */
  rewind(): void {
    for (const segment of this.#segments) segment.taken = segment.confirmed
  }

  /** What was appended survives a kill at once, and after this a power cut too. */
  sync(): void {
    if (!this.#isSynced) this.#segments.at(-1)?.sync()
    this.#isSynced = true
  }

  close(): void {
    this.#segments.at(-1)?.complete()
  }

  #load(segment: Segment): ReturnType<Segment['load']> {
    const expected = segment.last.count
    const records = segment.load()
    this.#reading = { segment, records }
    if (segment.last.count < expected) this.#onDropped(expected - segment.last.count)
    if (segment.confirmed.end >= segment.last.end) this.#delete(segment)
    return records
  }

  #segmentFor(bytes: number): Segment {
    const newest = this.#segments.at(-1)
    const segmentBytes = Math.min(maxSegmentBytes, this.#maxBytes / segmentsInBuffer)
    if (newest?.isOpen && newest.bytes + bytes <= segmentBytes) return newest
    newest?.complete()
    mkdirSync(this.#folder, { recursive: true, mode: 0o700 })
    // The last of the disk is for retained values and plans.
    if (spareBytes(this.#folder) < Math.max(bytes, segmentBytes))
      throw Object.assign(new Error('the disk is nearly full'), { code: 'ENOSPC' })
    const segment = Segment.create(this.#folder, (newest?.number ?? 0) + 1)
    this.#segments.push(segment)
    return segment
  }

  #makeRoom(bytes: number): void {
    for (let oldest; this.bytes + bytes > this.#maxBytes && (oldest = this.#segments[0]);) {
      // What is taken may yet be confirmed, so whoever took it does the counting.
      this.#onDropped(oldest.last.count - oldest.taken.count)
      this.#delete(oldest)
    }
  }

  #delete(segment: Segment): void {
    if (segment.isDeleted) return
    segment.delete()
    this.#segments.splice(this.#segments.indexOf(segment), 1)
    this.bytes -= segment.bytes
    if (this.#reading?.segment === segment) this.#reading = undefined
    try {
      // An empty folder would count as data in a backup, and replace a full one at a restore.
      if (this.#segments.length === 0) rmdirSync(this.#folder)
    } catch {
      // It holds someone else's file.
    }
  }
}
