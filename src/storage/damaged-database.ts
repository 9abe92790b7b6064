import { existsSync, renameSync, rmSync } from 'node:fs'

/** Moves a damaged SQLite file to `<file>.damaged`, in place of any earlier one, so that a new one can begin. */
export function setAside(file: string): string {
  const target = `${file}.damaged`
  for (const suffix of ['', '-wal', '-shm']) {
    rmSync(target + suffix, { force: true })
    if (existsSync(file + suffix)) renameSync(file + suffix, target + suffix)
  }
  return target
}
