import { statfsSync } from 'node:fs'
import { dirname } from 'node:path'
import type { DatabaseSync } from 'node:sqlite'

const fullCode = 13
/** SQLITE_IOERR_SHMSIZE: the index of the write-ahead log could not grow. */
const indexCannotGrowCode = 4874
const cannotOpenCode = 14
const corruptCodes = [11, 26]

const pragma = (database: DatabaseSync, name: string): number =>
  Number(database.prepare(`PRAGMA ${name}`).get()?.[name])

const sqliteCode = (error: unknown): number => Number((error as { errcode?: number } | undefined)?.errcode)

/** The size of the file, and how much of it holds data. */
export function databaseBytes(database: DatabaseSync): { file: number; used: number } {
  const pageSize = pragma(database, 'page_size')
  const pages = pragma(database, 'page_count')
  return { file: pages * pageSize, used: (pages - pragma(database, 'freelist_count')) * pageSize }
}

export function isDiskFull(error: unknown): boolean {
  const { code } = (error ?? {}) as { code?: string }
  return code === 'ENOSPC' || code === 'EDQUOT' || [fullCode, indexCannotGrowCode].includes(sqliteCode(error))
}

/** Where no inode is left for its log, SQLite says only that it cannot open the file. */
export function asLackOfRoom(error: unknown, file: string): unknown {
  if ((sqliteCode(error) & 0xff) !== cannotOpenCode) return error
  const { files, ffree } = statfsSync(dirname(file))
  if (files === 0 || ffree > 1) return error
  return Object.assign(new Error(`the disk has no inode left for ${file}`), { code: 'ENOSPC' })
}

export function isCorrupt(error: unknown): boolean {
  return corruptCodes.includes(sqliteCode(error) & 0xff)
}
