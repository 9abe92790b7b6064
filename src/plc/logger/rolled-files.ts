import { existsSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs'
import { basename, dirname } from 'node:path'
import type { DatabaseSync } from 'node:sqlite'

function indicesOf(file: string): number[] {
  const prefix = `${basename(file)}.`
  const names = existsSync(dirname(file)) ? readdirSync(dirname(file)) : []
  return names
    .filter((name) => name.startsWith(prefix))
    .map((name) => name.slice(prefix.length))
    .filter((index) => /^(0|[1-9]\d*)$/.test(index))
    .map(Number)
    .sort((a, b) => a - b)
}

/** The closed files of a log, oldest first. */
export function rolledFiles(file: string): string[] {
  return indicesOf(file).map((index) => `${file}.${index}`)
}

export function logBytes(file: string): number {
  return statSync(`${file}-wal`, { throwIfNoEntry: false })?.size ?? 0
}

const nextFile = (file: string): string => `${file}.${(indicesOf(file).at(-1) ?? -1) + 1}`

function moveFile(file: string, target: string): void {
  renameSync(file, target)
  rmSync(`${file}-shm`, { force: true })
}

/** Closes a file and gives it the next index. */
export function roll(database: DatabaseSync, file: string): void {
  try {
    database.exec('PRAGMA busy_timeout = 100; PRAGMA wal_checkpoint(TRUNCATE); PRAGMA journal_mode = DELETE')
  } catch {
    // Another process has it open. Whatever could not be moved out of the write-ahead log goes along in it.
  }
  database.close()
  const target = nextFile(file)
  rmSync(`${target}-wal`, { force: true })
  if (logBytes(file) > 0) renameSync(`${file}-wal`, `${target}-wal`)
  else rmSync(`${file}-wal`, { force: true })
  moveFile(file, target)
}

/** Completes a roll in the middle of which the process died. */
export function finishRoll(file: string): void {
  if (!existsSync(`${file}-shm`) || existsSync(`${file}-wal`)) return
  const target = nextFile(file)
  if (!existsSync(file)) rmSync(`${file}-shm`)
  else if (existsSync(`${target}-wal`)) moveFile(file, target)
}

export function keepNewest(file: string, count: number): void {
  const files = rolledFiles(file)
  for (const old of files.slice(0, Math.max(0, files.length - count))) {
    for (const suffix of ['-wal', '-shm', '']) rmSync(old + suffix, { force: true })
  }
}
