import { randomBytes } from 'node:crypto'
import { existsSync, mkdirSync, readdirSync, rmSync, statfsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { isDiskFull } from './database-space.ts'

// Many small files, so that the room can be spent bit by bit, and holds inodes as well as blocks.
const fileCount = 64
const fileBytes = 32 * 1024
const filesFor = { start: 16, write: 4 }
const mostTries = 4

const folderOf = (dataDir: string): string => join(dataDir, 'spare')

function filesIn(dataDir: string): string[] {
  try {
    return readdirSync(folderOf(dataDir))
  } catch {
    return []
  }
}

/** Whether the disk could take this many more of the small files. */
function hasRoomFor(dataDir: string, count: number): boolean {
  const { bavail, bsize, files, ffree } = statfsSync(dataDir)
  // Some file systems do not count inodes.
  return bavail * bsize >= count * fileBytes && (files === 0 || ffree >= count)
}

function spend(dataDir: string, count: number): boolean {
  const spent = filesIn(dataDir).slice(0, count)
  for (const name of spent) rmSync(join(folderOf(dataDir), name), { force: true })
  return spent.length > 0
}

/** Sets room aside for a start, a stop or a removal of access on a full disk, unless the disk is nearly full now. */
export function keepSpareRoom(dataDir: string): void {
  const present = new Set(filesIn(dataDir))
  try {
    if (present.size >= fileCount || !hasRoomFor(dataDir, 3 * fileCount)) return
    mkdirSync(folderOf(dataDir), { recursive: true, mode: 0o700 })
    // Random, so that a file system that compresses holds the space too.
    for (let index = 0; index < fileCount; index++)
      if (!present.has(String(index))) writeFileSync(join(folderOf(dataDir), String(index)), randomBytes(fileBytes))
  } catch {
    // The node runs without it, and the next call tries again.
  }
}

/** Frees what a start, or a small write, needs and the disk lacks. Answers whether it did lack anything. */
export function makeRoom(dataDir: string, purpose: keyof typeof filesFor): boolean {
  // A first start has no folder yet, and nothing to free.
  if (!existsSync(dataDir) || hasRoomFor(dataDir, filesFor[purpose])) return false
  // Where others have gone past a limit, freeing brings no room, and must not use everything up.
  for (let spent = 0; spent < filesFor[purpose] && !hasRoomFor(dataDir, filesFor[purpose]); spent++) spend(dataDir, 1)
  return true
}

/** For a small write that must not fail. It follows the freeing at once, before another writer takes the room. */
export function withSpareRoom<T>(dataDir: string, write: () => T): T {
  for (let tries = 1; ; tries++) {
    try {
      return write()
    } catch (error) {
      if (!isDiskFull(error) || tries === mostTries || !spend(dataDir, filesFor.write)) throw error
    }
  }
}
