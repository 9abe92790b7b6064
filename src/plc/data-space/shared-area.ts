import { type AreaMap, figure, mail, slotCount, word } from './area-map.ts'
import { convert, copy, type CopyTable, Views } from './copy-table.ts'

const versionMask = 2 ** 30 - 1

/**
 * Memory with one writer. It publishes whole copies into rotating slots, and a reader checks afterwards that its slot
 * was not reused meanwhile. So nobody ever waits for a thread of lower priority, and nobody sees two cycles mixed.
 */
export class SharedArea {
  readonly map: AreaMap
  readonly views: Views
  readonly words: Int32Array
  readonly figures: Float64Array

  constructor(views: Views, map: AreaMap) {
    this.map = map
    this.views = views
    this.words = new Int32Array(views.u8.buffer, map.words, word.count)
    this.figures = new Float64Array(views.u8.buffer, map.figures, figure.count)
  }

  get isLive(): boolean {
    return Atomics.load(this.words, word.live) === 1
  }

  get hasCycled(): boolean {
    return Atomics.load(this.words, word.cycled) === 1
  }

  goLive(): void {
    this.publish()
    Atomics.store(this.words, word.live, 1)
  }

  publish(): void {
    const { work, size } = this.map
    const version = (Atomics.add(this.words, word.version, 0) + 1) & versionMask
    this.views.u8.copyWithin(this.slotOf(version), work, work + size)
    Atomics.store(this.words, word.version, version)
  }

  latest(): number {
    return Atomics.load(this.words, word.version)
  }

  slotOf(version: number): number {
    return this.map.slots + (version % slotCount) * this.map.size
  }

  /** Whether what was read from that version's slot is whole. The read-modify-write keeps those reads before it. */
  isIntact(version: number): boolean {
    return ((Atomics.add(this.words, word.version, 0) - version) & versionMask) < slotCount - 1
  }

  /** A copy of published bytes. It allocates, so it is not for tasks. */
  snapshot(from = 0, to = this.map.size): Uint8Array {
    for (;;) {
      const version = this.latest()
      const bytes = this.views.u8.slice(this.slotOf(version) + from, this.slotOf(version) + to)
      if (this.isIntact(version)) return bytes
    }
  }

  /** Copies from one published cycle of this area to the work memory at `toBase`. */
  feed(table: CopyTable, toBase: number): void {
    if (this.isLive) this.copyOut(table, toBase)
  }

  /** The same, also from an area that so far holds only the values that were carried into it. */
  copyOut({ runs, conversions }: CopyTable, toBase: number): void {
    let version: number
    do {
      version = this.latest()
      copy(runs, this.views, this.slotOf(version), this.views, toBase)
      convert(conversions, this.views, this.slotOf(version), toBase)
    } while (!this.isIntact(version))
  }

  /** Carries out a write or a change of forces. Only the area's writer may call it. */
  takeMail(kind: number): void {
    const { mailValues, mailRuns, forceValues, forceRuns, work } = this.map
    const count = Atomics.load(this.words, word.mailRuns)
    if (kind === mail.write) this.#copyRuns(mailRuns, count, mailValues, work)
    else {
      this.#copyRuns(mailRuns, count, mailValues, forceValues)
      this.views.u8.copyWithin(forceRuns, mailRuns, mailRuns + count * 8)
      this.words[word.forceRuns] = count
    }
    this.applyForces()
    this.publish()
  }

  applyForces(): void {
    const count = this.words[word.forceRuns] as number
    if (count > 0) this.#copyRuns(this.map.forceRuns, count, this.map.forceValues, this.map.work)
  }

  /** The table holds pairs of offset and length. */
  #copyRuns(table: number, count: number, from: number, to: number): void {
    const { i32, u8 } = this.views
    for (let index = table >> 2; index < (table >> 2) + 2 * count; index += 2) {
      const offset = i32[index] as number
      u8.copyWithin(to + offset, from + offset, from + offset + (i32[index + 1] as number))
    }
  }
}
