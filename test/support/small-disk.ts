import { execFileSync } from 'node:child_process'
import { appendFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { temporaryFolder } from './command-line.ts'

/** The spec of a SystemMonitor under which a full disk is a warning. The built-in one restarts the node's processes. */
export const onlyWarnOfFullDisk = { memLoad: [{ name: 'OFs.Load.Swd', reaction: 'Warning' }] }

/** A file system of a test's own, in memory, which the test can fill. Needs root. */
export class SmallDisk {
  readonly folder = temporaryFolder()
  readonly #filler = join(this.folder, 'filler')

  constructor() {
    execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=32m,mode=700', 'tmpfs', this.folder])
  }

  fill() {
    try {
      appendFileSync(this.#filler, Buffer.alloc(33 * 2 ** 20))
    } catch (error) {
      if (error.code !== 'ENOSPC') throw error
    }
  }

  free() {
    rmSync(this.#filler, { force: true })
  }

  [Symbol.dispose]() {
    execFileSync('umount', ['--lazy', this.folder])
  }
}
