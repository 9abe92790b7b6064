import { countOf, type Entry, weightOf } from '../entry.ts'
import { DiskBuffer, type Place } from './disk-buffer.ts'

interface Item {
  entry: Entry
  weight: number
  /** On the monotonic clock. */
  pushedAt: number
  /** Where it lies on the disk, or `nowhere` if it did not fit. Absent until it had to be stored. */
  place?: Place | 'nowhere'
}

/** A broker that is fine confirms sooner, so nothing is written then. */
const storeAfterMs = 2000
const syncEveryMs = 5000
const maxWeightInMemory = 16 * 2 ** 20

/**
 * The entries that the broker has not confirmed, in order. Those on the disk are older than those in memory. An entry
 * goes to the disk once it has waited too long, whether or not it has been handed to a connection.
 */
export class Outbox {
  /** Why the disk took no more at the last try. */
  diskFailure: unknown
  readonly #disk: DiskBuffer
  readonly #onDropped: (count: number) => void
  #taken: Item[] = []
  #waiting: Item[] = []
  #waitingWeight = 0
  #dropped = 0
  #syncedAt = performance.now()

  constructor(folder: string, onDropped: (count: number) => void) {
    this.#onDropped = (count) => {
      this.#dropped += count
      onDropped(count)
    }
    this.#disk = new DiskBuffer(folder, this.#onDropped)
  }

  get hasWaiting(): boolean {
    return this.#waiting.length > 0 || this.#disk.hasUntaken
  }

  /** How many entries are taken and not confirmed. */
  get inFlight(): number {
    return this.#taken.length
  }

  /** The changes that are not confirmed. */
  get count(): number {
    return this.#inMemory().reduce((sum, { entry }) => sum + countOf(entry), this.#disk.count)
  }

  /** The changes that wait or were dropped. It grows while they come faster than they leave, also in a full buffer. */
  get arrears(): number {
    return this.count + this.#dropped
  }

  get bytesOnDisk(): number {
    return this.#disk.bytes
  }

  limitTo(maxBytes: number): void {
    this.#disk.limitTo(maxBytes)
  }

  push(entry: Entry): void {
    const weight = weightOf(entry)
    this.#waiting.push({ entry, weight, pushedAt: performance.now() })
    this.#waitingWeight += weight
    if (this.#waitingWeight > maxWeightInMemory && !this.diskFailure) this.store()
    while (this.#waitingWeight > maxWeightInMemory) this.#onDropped(countOf(this.#shift().entry))
  }

  take(): { entry: Entry; wasStored: boolean } | undefined {
    const stored = this.#disk.take()
    if (!stored && this.#waiting.length === 0) return undefined
    const item = stored ? { entry: stored.entry, weight: 0, pushedAt: 0, place: stored } : this.#shift()
    this.#taken.push(item)
    return { entry: item.entry, wasStored: stored !== undefined }
  }

  /** The broker has the oldest of the entries that were taken. Answers how many changes they held. */
  confirm(entries: number): number {
    const confirmed = this.#taken.splice(0, entries)
    for (const { place } of confirmed) if (typeof place === 'object') this.#disk.confirm(place)
    if (!this.hasWaiting) this.diskFailure = undefined
    return confirmed.reduce((sum, { entry }) => sum + countOf(entry), 0)
  }

  /** The connection is gone, so what it has not confirmed waits again. */
  rewind(): void {
    for (const { entry, place } of this.#taken)
      if (place === 'nowhere' || place?.segment.isDeleted) this.#onDropped(countOf(entry))
    this.#waiting = this.#inMemory()
    this.#waitingWeight = this.#waiting.reduce((sum, { weight }) => sum + weight, 0)
    this.#taken = []
    this.#disk.rewind()
  }

  /** Moves what is in memory to the disk, as far as the disk takes it. */
  store(): void {
    try {
      for (const item of this.#taken.filter(({ place }) => !place)) {
        item.place = this.#disk.append(item.entry) ?? 'nowhere'
        if (item.place !== 'nowhere') item.place.segment.taken = item.place.position
      }
      for (let next; (next = this.#waiting[0]); this.#shift())
        if (!this.#disk.append(next.entry)) this.#onDropped(countOf(next.entry))
      if (performance.now() - this.#syncedAt > syncEveryMs) {
        this.#syncedAt = performance.now()
        this.#disk.sync()
      }
      this.diskFailure = undefined
    } catch (error) {
      this.diskFailure = error
    }
  }

  /** Call it a few times a second. */
  storeOverdue(): void {
    const oldest = this.#taken.find(({ place }) => !place) ?? this.#waiting[0]
    if (oldest ? performance.now() - oldest.pushedAt > storeAfterMs : this.#disk.bytes > 0) this.store()
  }

  close(): void {
    this.rewind()
    this.store()
    while (this.#waiting.length > 0) this.#onDropped(countOf(this.#shift().entry))
    this.#disk.close()
  }

  #inMemory(): Item[] {
    return [...this.#taken.filter(({ place }) => !place), ...this.#waiting]
  }

  #shift(): Item {
    const item = this.#waiting.shift() as Item
    this.#waitingWeight -= item.weight
    return item
  }
}
