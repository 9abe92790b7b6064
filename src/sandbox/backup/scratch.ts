import { hash } from 'node:crypto'
import { mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { UserError } from '../../resources/error-message.ts'
import { inMebibytes, spareBytes } from '../../storage/disk-room.ts'

/** The system's temporary folder serves where the data folder's disk is full. */
const parentsOf = (dataDir: string): string[] => [dataDir, tmpdir()]
const prefixOf = (dataDir: string): string => `edgewright-backup-${hash('sha256', dataDir).slice(0, 8)}-`

/** What a process that was killed in mid-backup left behind. */
export function removeScratch(dataDir: string): void {
  for (const parent of parentsOf(dataDir)) {
    try {
      for (const name of readdirSync(parent).filter((each) => each.startsWith(prefixOf(dataDir))))
        rmSync(join(parent, name), { recursive: true, force: true })
    } catch {
      // A folder that this process may not read holds nothing of its own.
    }
  }
}

/** Private room for the copies that one backup needs until they are sent. */
export class Scratch {
  readonly #dataDir: string
  readonly #folders = new Map<string, string>()
  #files = 0

  constructor(dataDir: string) {
    this.#dataDir = dataDir
  }

  /** A new path on a disk that has room for so much. */
  pathFor(bytes: number): string {
    const parents = parentsOf(this.#dataDir)
    const parent = parents.find((each) => spareBytes(each) > bytes)
    if (!parent) {
      throw new UserError(
        `the node has no room to copy a database of ${inMebibytes(bytes)}; free some space in ${parents.join(' or ')}`,
      )
    }
    const folder = this.#folders.get(parent) ?? mkdtempSync(join(parent, prefixOf(this.#dataDir)))
    this.#folders.set(parent, folder)
    return join(folder, String(this.#files++))
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const folder of this.#folders.values()) await rm(folder, { recursive: true, force: true })
  }
}
