import { constants, existsSync, lstatSync, readdirSync, readlinkSync, type Stats } from 'node:fs'
import { type FileHandle, open, realpath, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { errorCode } from '../../resources/error-message.ts'
import type { ArchiveEntry } from '../../storage/backup/archive.ts'
import type { DataUnit } from '../../storage/data-units.ts'
import { DatabaseSnapshot } from './database-snapshot.ts'
import type { Scratch } from './scratch.ts'

const readBytes = 256 * 1024
const databaseMagic = 'SQLite format 3\0'

export interface FoundFile {
  /** Under the data folder. */
  path: string
  stats: Stats
  /** Where its content was put, if it is not to be read in its place. */
  copy?: string
}

/** All that a unit holds, each folder before its content. SQLite's side files are left out: a copy includes them. */
export function* filesOf(root: string, unit: DataUnit, path = unit.path): Iterable<FoundFile> {
  const stats = lstatSync(join(root, path), { throwIfNoEntry: false })
  if (!stats || !(stats.isFile() || stats.isDirectory() || (stats.isSymbolicLink() && unit.isForeign))) return
  const base = /^(.+)-(wal|shm|journal)$/.exec(path)?.[1]
  if (base && stats.isFile() && existsSync(join(root, base))) return
  yield { path, stats }
  if (stats.isDirectory())
    for (const name of readdirSync(join(root, path))) yield* filesOf(root, unit, `${path}/${name}`)
}

/** Exactly `size` bytes, as the entry's header has promised. */
async function* contentOf(file: FileHandle, size: number): AsyncIterable<Uint8Array> {
  for (let at = 0; at < size; at += readBytes) {
    const chunk = Buffer.alloc(Math.min(readBytes, size - at))
    await file.read(chunk, 0, chunk.length, at)
    yield chunk
  }
}

/** An App may put a link in the place of a file or a folder at any moment, so what was opened is checked. */
async function openInPlace(path: string): Promise<FileHandle> {
  const file = await open(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK)
  if ((await realpath(`/proc/self/fd/${file.fd}`).catch(() => path)) === path) return file
  await file.close()
  throw new Error('it was moved while it was read')
}

async function isDatabase(path: string): Promise<boolean> {
  await using file = await openInPlace(path)
  const { buffer } = await file.read(Buffer.alloc(databaseMagic.length), 0, databaseMagic.length, 0)
  return String(buffer) === databaseMagic
}

/** Copies a file of another process through SQLite, if it is a database. */
export async function copyIfDatabase(path: string, scratch: Scratch): Promise<string | undefined> {
  if (!(await isDatabase(path))) return undefined
  using snapshot = DatabaseSnapshot.of(path)
  return await snapshot?.copyTo(scratch)
}

/** The entry of a file, folder or link. It yields none for one that is gone. `root` must have no link in its path. */
export async function* entryOf(root: string, { path, stats, copy }: FoundFile): AsyncIterable<ArchiveEntry> {
  const header = { name: path, mode: stats.mode & 0o777, uid: stats.uid, gid: stats.gid, mtime: stats.mtime }
  if (stats.isDirectory()) return yield { header: { ...header, type: 'directory' } }
  try {
    if (stats.isSymbolicLink())
      return yield { header: { ...header, type: 'symlink', linkname: readlinkSync(join(root, path)) } }
    await using file = await (copy ? open(copy) : openInPlace(join(root, path)))
    if (copy) await rm(copy)
    const { size } = await file.stat()
    yield { header: { ...header, size }, content: contentOf(file, size) }
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error
  }
}
