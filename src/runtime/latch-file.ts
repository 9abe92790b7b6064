import { mkdirSync, writeFileSync } from 'node:fs'
import { rm } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { takingTurns } from '../pacing/turns.ts'
import type { Fault } from '../protocol/services/plc.ts'
import { NewerFormatError } from '../storage/format-version.ts'
import { withSpareRoom } from '../storage/spare-room.ts'
import { versionedFile, type VersionedFile } from '../storage/versioned-file.ts'

/** Why the PLC must not start by itself. */
export interface StoredLatch {
  /** `unknown` stands for a file that cannot be read. */
  stop?: 'command' | 'declared' | 'unknown'
  fault?: Fault
  /** The hash of the project that faulted. A process that froze during a change has two, the newer one last. */
  faultedProjects?: string[]
  /** The last `spec.plc.state`, so that a change of it is noticed over a restart. */
  declared?: 'Running' | 'Stopped'
  /** The restarts after a fault that have been used up. */
  restarts?: number
}

/**
 * The latch on the node's disk. There is no file while nothing is latched, and one that is empty or damaged counts as
 * a stop. So a stop is kept, and can be ended, even where the disk has no free block.
 */
export class LatchFile {
  readonly #dataDir: string
  readonly #path: string
  readonly #file: VersionedFile<StoredLatch>
  readonly #inTurn = takingTurns()

  constructor(dataDir: string) {
    this.#dataDir = dataDir
    this.#path = join(dataDir, 'plc', 'latch.json')
    this.#file = versionedFile(this.#path)
  }

  async read(): Promise<StoredLatch> {
    try {
      return (await this.#file.read()) ?? {}
    } catch (error) {
      if (error instanceof NewerFormatError) throw error
      return { stop: 'unknown' }
    }
  }

  /** Latches before it returns, so that even a kill in the next moment changes nothing. `write` adds the details. */
  mark(): void {
    withSpareRoom(this.#dataDir, () => {
      mkdirSync(dirname(this.#path), { recursive: true })
      writeFileSync(this.#path, '', { mode: 0o600 })
    })
  }

  write(latch: StoredLatch): Promise<void> {
    const isEmpty = !latch.stop && !latch.fault && !latch.restarts
    return this.#inTurn(() => (isEmpty ? rm(this.#path, { force: true }) : this.#file.write(latch)))
  }
}
