import { closeSync, existsSync, fsyncSync, mkdirSync, openSync, renameSync, rmSync } from 'node:fs'
import { dirname, join } from 'node:path'
import type { HostName } from '../protocol/part.ts'
import { type DataUnit, unitsIn } from './data-units.ts'

const sidecars = ['-wal', '-shm']

export function syncFolder(folder: string): void {
  const descriptor = openSync(folder, 'r')
  try {
    fsyncSync(descriptor)
  } finally {
    closeSync(descriptor)
  }
}

/**
 * A restore that has been decided. It begins with one rename, and what is still in `incoming` is what is left to do,
 * so after a crash each process completes its share before it opens any data.
 */
export class PendingRestore {
  readonly folder: string
  /** Both are laid out like the data folder. */
  readonly incoming: string
  readonly replaced: string
  readonly #dataDir: string

  constructor(dataDir: string) {
    this.#dataDir = dataDir
    this.folder = join(dataDir, 'restoring')
    this.incoming = join(this.folder, 'data')
    this.replaced = join(this.folder, 'replaced')
  }

  get exists(): boolean {
    return existsSync(this.folder)
  }

  /** Takes over a folder that has the new data in `data`. Whatever needs a free block is done before that. */
  begin(source: string): void {
    mkdirSync(join(source, 'replaced'), { recursive: true })
    for (const { path } of unitsIn(join(source, 'data')))
      for (const root of [this.#dataDir, join(source, 'replaced')])
        mkdirSync(dirname(join(root, path)), { recursive: true })
    renameSync(source, this.folder)
    syncFolder(this.#dataDir)
  }

  waitingFor(host: HostName): DataUnit[] {
    return unitsIn(this.incoming).filter((unit) => unit.host === host)
  }

  /** Nothing may have these units open. */
  swap(host: HostName): void {
    for (const { path, isFolder } of this.waitingFor(host)) {
      const [live, incoming, replaced] = [this.#dataDir, this.incoming, this.replaced].map((root) =>
        join(root, path),
      ) as [string, string, string]
      const suffixes = isFolder ? [''] : ['', ...sidecars]
      mkdirSync(dirname(live), { recursive: true })
      for (const suffix of suffixes.filter((each) => existsSync(live + each))) {
        // After a swap that was cut off, what lies here is newer than the restore, and the real data is put away already.
        if (existsSync(replaced + suffix)) rmSync(live + suffix, { recursive: true })
        else renameSync(live + suffix, replaced + suffix)
      }
      for (const suffix of suffixes.filter((each) => existsSync(incoming + each)))
        renameSync(incoming + suffix, live + suffix)
      syncFolder(dirname(live))
    }
  }
}
