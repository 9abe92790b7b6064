import { randomBytes } from 'node:crypto'
import { existsSync } from 'node:fs'
import { mkdir, readdir, rename, stat } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import type { TrashEntry } from '../protocol/services/recovery.ts'
import { errorCode } from '../resources/error-message.ts'
import { bytesAt, labelsIn } from './data-units.ts'
import { isDiskFull } from './database-space.ts'
import { diskOf } from './disk-room.ts'
import { removeTree } from './remove-tree.ts'
import { type VersionedFile, versionedFile } from './versioned-file.ts'

const keptMs = 7 * 24 * 3_600_000
const maxEntries = 1000
/** A controller with a flat battery boots before this time. */
const earliestTrueTime = Date.UTC(2020, 0)
/** Another process may still be filling a folder that is this young. */
const settledAfterMs = 60_000
const erasing = '.erasing'

type EntryRecord = Pick<TrashEntry, 'time' | 'cause' | 'bytes'> & { uid?: string }
type Listed = TrashEntry & EntryRecord

/** A tenth of the disk. The trash gives way where less than 15 % or 1 GiB is free, down to a size that helps nobody. */
function allowanceOf(folder: string, held: number): number {
  const { size, free } = diskOf(folder)
  const wantedFree = Math.min(2 ** 30, size * 0.15)
  return Math.max(Math.min(2 ** 24, size / 100), Math.min(size / 10, free + held - wantedFree))
}

/** Data that was removed or replaced on a node. Each entry's `data` is laid out like the data folder. */
export class Trash {
  readonly #dataDir: string
  readonly #folder: string

  constructor(dataDir: string) {
    this.#dataDir = dataDir
    this.#folder = join(dataDir, 'trash')
  }

  folderOf(id: string): string {
    return join(this.#folder, id)
  }

  /** Newest first. */
  async list(): Promise<Listed[]> {
    const entries: Listed[] = []
    for (const id of await this.#ids()) {
      const record = await this.#recordOf(id)
        .read()
        .catch(() => undefined)
      const contents = id.endsWith(erasing) ? [] : labelsIn(join(this.folderOf(id), 'data'))
      if (record && contents.length > 0) entries.push({ ...record, id, contents, expires: record.time + keptMs })
    }
    return entries.sort((a, b) => b.time - a.time)
  }

  /**
   * Moves these paths of `root` into one new entry. Answers its id, or `erased` where the trash has no room for so much.
   * Small data stays where it is, with an error, on a disk too full to make the entry.
   */
  async put(
    paths: readonly string[],
    about: Pick<EntryRecord, 'cause' | 'uid'>,
    root = this.#dataDir,
  ): Promise<{ id?: string; erased?: boolean }> {
    const present = paths.filter((path) => existsSync(join(root, path)))
    if (present.length === 0) return {}
    let bytes = 0
    for (const path of present) bytes += await bytesAt(join(root, path))
    const id = randomBytes(4).toString('hex')
    const placeOf = (path: string): string => join(this.folderOf(id), 'data', path)
    try {
      await mkdir(this.folderOf(id), { recursive: true, mode: 0o700 })
      for (const path of present) await mkdir(dirname(placeOf(path)), { recursive: true })
      await this.#recordOf(id).write({ ...about, bytes, time: Date.now() })
    } catch (error) {
      await removeTree(this.folderOf(id))
      if (!isDiskFull(error) || bytes <= allowanceOf(this.#dataDir, 0)) throw error
      for (const path of present) await removeTree(join(root, path))
      return { erased: true }
    }
    for (const path of present) await rename(join(root, path), placeOf(path))
    return (await this.sweep()).some((entry) => entry.id === id) ? { erased: true } : { id }
  }

  /** Brings back the data of the very resource that it was removed with, unless the path is in use. */
  async returnTo(path: string, uid: string | undefined): Promise<boolean> {
    const target = join(this.#dataDir, path)
    if (uid === undefined || existsSync(target)) return false
    const entry = (await this.list()).find((each) => each.uid === uid)
    const kept = entry && join(this.folderOf(entry.id), 'data', path)
    if (!kept || !existsSync(kept)) return false
    await mkdir(dirname(target), { recursive: true })
    await rename(kept, target)
    await this.erase(entry.id)
    return true
  }

  async erase(id: string): Promise<void> {
    // Renamed first, so that half an entry is never listed.
    const doomed = this.folderOf(id.endsWith(erasing) ? id : id + erasing)
    await rename(this.folderOf(id), doomed).catch((error: unknown) =>
      errorCode(error) === 'ENOENT' ? undefined : removeTree(this.folderOf(id)),
    )
    await removeTree(doomed)
  }

  /** Keeps the newest entries that fit the limits, and answers those that it erased. */
  async sweep(): Promise<TrashEntry[]> {
    const entries = await this.list()
    await this.#eraseLeftovers(entries)
    let room = allowanceOf(
      this.#dataDir,
      entries.reduce((sum, { bytes }) => sum + bytes, 0),
    )
    const erased: TrashEntry[] = []
    for (const [index, entry] of entries.entries()) {
      const { id, cause, uid, bytes, time, expires } = entry
      const wasClockWrong = time < earliestTrueTime && Date.now() >= earliestTrueTime
      if (bytes > room || index >= maxEntries || (expires < Date.now() && !wasClockWrong)) {
        await this.erase(id)
        erased.push(entry)
        continue
      }
      room -= bytes
      if (wasClockWrong) await this.#recordOf(id).write({ cause, uid, bytes, time: Date.now() })
    }
    return erased
  }

  /** What a crash left half made or half erased. */
  async #eraseLeftovers(entries: readonly Listed[]): Promise<void> {
    for (const id of new Set(await this.#ids()).difference(new Set(entries.map((entry) => entry.id)))) {
      const found = await stat(this.folderOf(id)).catch(() => undefined)
      const isEmpty = id.endsWith(erasing) || labelsIn(join(this.folderOf(id), 'data')).length === 0
      if (found && Math.abs(Date.now() - found.ctimeMs) > (isEmpty ? settledAfterMs : keptMs)) await this.erase(id)
    }
  }

  #ids(): Promise<string[]> {
    return readdir(this.#folder).catch(() => [])
  }

  #recordOf(id: string): VersionedFile<EntryRecord> {
    return versionedFile(join(this.folderOf(id), 'entry.json'))
  }
}
