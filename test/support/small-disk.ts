import { execFileSync } from 'node:child_process'
import { appendFileSync, mkdirSync, rmSync, statfsSync } from 'node:fs'
import { join } from 'node:path'
import { temporaryFolder } from './command-line.ts'

/** The spec of a SystemMonitor under which a full disk is a warning. The built-in one restarts the node's processes. */
export const onlyWarnOfFullDisk = { memLoad: [{ name: 'OFs.Load.Swd', reaction: 'Warning' }] }

/** A file system of a test's own, in memory, which the test can fill. Needs root. */
export class SmallDisk {
  readonly folder: string
  readonly #filler: string

  constructor(folder = temporaryFolder(), megabytes = 32) {
    this.folder = folder
    this.#filler = join(folder, 'filler')
    mkdirSync(folder, { recursive: true })
    execFileSync('mount', ['-t', 'tmpfs', '-o', `size=${megabytes}m,mode=700`, 'tmpfs', folder])
  }

  /** To the brim, unless a percentage is given. */
  fill(percent = 110) {
    const { blocks, bfree, bsize } = statfsSync(this.folder)
    try {
      appendFileSync(this.#filler, Buffer.alloc(Math.ceil(bfree - blocks * (1 - percent / 100)) * bsize))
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
