import type { DatabaseSync } from 'node:sqlite'

const sqliteFull = 13

/** For `PRAGMA max_page_count`. A database that is larger already keeps its size. */
export function pagesIn(database: DatabaseSync, megabytes: number): number {
  return Math.ceil((megabytes * 2 ** 20) / Number(database.prepare('PRAGMA page_size').get()?.page_size))
}

export function explainFull(error: unknown): unknown {
  return (error as { errcode?: unknown } | undefined)?.errcode === sqliteFull
    ? new RangeError("there is no room; remove data, raise limits.storageMb, or free the node's disk")
    : error
}
