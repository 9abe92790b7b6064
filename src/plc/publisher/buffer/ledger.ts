import { NewerFormatError } from '../../../storage/format-version.ts'
import { type VersionedFile, versionedFile } from '../../../storage/versioned-file.ts'

interface Counts {
  /** That of the next Sparkplug connection. */
  bdSeq: number
  dropped: number
  /** Of the latest drop, in milliseconds since 1970. */
  droppedAt: number
}

const saveEveryMs = 10_000

const countFrom = (value: unknown): number => (Number.isSafeInteger(value) ? Math.max(0, value as number) : 0)

/** The few numbers of a publisher that outlast a restart. A disk that cannot store them holds nothing up. */
export class Ledger {
  readonly counts: Counts
  readonly #file: VersionedFile<Counts>
  #isSaved = true
  #savedAt = -Infinity

  static async open(path: string): Promise<Ledger> {
    const file = versionedFile<Counts>(path)
    const stored = await file.read().catch((error: unknown) => {
      if (error instanceof NewerFormatError) throw error
    })
    return new Ledger(file, stored ?? {})
  }

  private constructor(file: VersionedFile<Counts>, { bdSeq, dropped, droppedAt }: Partial<Counts>) {
    this.#file = file
    this.counts = { bdSeq: countFrom(bdSeq) % 256, dropped: countFrom(dropped), droppedAt: countFrom(droppedAt) }
  }

  readonly noteDropped = (count: number): void => {
    if (count <= 0) return
    this.counts.dropped += count
    this.counts.droppedAt = Date.now()
    this.#isSaved = false
  }

  /** A connection has used the present number. */
  advanceBdSeq(): Promise<void> {
    this.counts.bdSeq = (this.counts.bdSeq + 1) % 256
    this.#isSaved = false
    return this.save()
  }

  saveIfDue(): void {
    if (performance.now() - this.#savedAt > saveEveryMs) void this.save()
  }

  async save(): Promise<void> {
    if (this.#isSaved) return
    this.#isSaved = true
    this.#savedAt = performance.now()
    await this.#file.write(this.counts).catch(() => (this.#isSaved = false))
  }
}
