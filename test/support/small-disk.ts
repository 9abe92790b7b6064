import { execFileSync } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { appendFileSync, mkdirSync, rmSync, statfsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { temporaryFolder } from './command-line.ts'

/** A file system of a test's own, in memory, which the test can fill. Needs root. */
export class SmallDisk {
  readonly folder: string
  readonly #filler: string
  readonly #crumbs: string

  constructor(folder = temporaryFolder(), megabytes = 32, inodes = 20_000) {
    this.folder = folder
    this.#filler = join(folder, 'filler')
    this.#crumbs = join(folder, 'crumbs')
    mkdirSync(folder, { recursive: true })
    execFileSync('mount', ['-t', 'tmpfs', '-o', `size=${megabytes}m,nr_inodes=${inodes},mode=700`, 'tmpfs', folder])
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

  /** Leaves blocks, but no file can be made. */
  useUpInodes() {
    try {
      mkdirSync(this.#crumbs, { recursive: true })
      for (;;) writeFileSync(join(this.#crumbs, randomUUID()), '')
    } catch (error) {
      if (error.code !== 'ENOSPC') throw error
    }
  }

  free() {
    rmSync(this.#crumbs, { recursive: true, force: true })
    rmSync(this.#filler, { force: true })
  }

  [Symbol.dispose]() {
    execFileSync('umount', ['--lazy', this.folder])
  }
}
