import { closeSync, fstatSync, openSync, readSync, realpathSync } from 'node:fs'
import { isAbsolute, relative, resolve, sep } from 'node:path'
import { errorCode, errorMessage } from '../error-message.ts'
import { formatBytes, readingLimits } from './limits.ts'

export const standardInput = '-'

const causes: Record<string, string> = {
  ENOENT: 'does not exist',
  ENOTDIR: 'does not exist',
  EACCES: 'may not be read by this user',
  EISDIR: 'is a folder, not a file',
  ELOOP: 'is a link that leads back to itself',
}

/** What is wrong with a path, as the end of a sentence about it. */
export function describeFileError(error: unknown): string {
  return causes[errorCode(error) ?? ''] ?? errorMessage(error)
}

export function isWithin(folder: string, path: string): boolean {
  const way = relative(folder, path)
  return way !== '..' && !way.startsWith(`..${sep}`) && !isAbsolute(way)
}

/** Pipes have no size to ask for, so the limit is held while reading. */
export function readBounded(path: string, limit = readingLimits.fileBytes): Buffer {
  const descriptor = path === standardInput ? 0 : openSync(path, 'r')
  try {
    const chunks: Buffer[] = []
    const { size } = fstatSync(descriptor)
    for (let total = 0; Math.max(total, size) <= limit;) {
      const chunk = Buffer.allocUnsafe(size ? Math.max(size - total, 1) : 65_536)
      const count = readSync(descriptor, chunk)
      if (count === 0) return Buffer.concat(chunks)
      chunks.push(chunk.subarray(0, count))
      total += count
    }
    throw new Error(`is larger than ${formatBytes(limit)}; split it`)
  } finally {
    if (descriptor !== 0) closeSync(descriptor)
  }
}

/** The files of one reading: it keeps them within the root and the limits, and remembers which ones matter. */
export class FileAccess {
  /** Absolute paths of the folders searched for manifests. */
  readonly searched = new Set<string>()
  /** Absolute paths of the files and bundle folders that were asked for, whether or not they exist. */
  readonly named = new Set<string>()
  readonly #root?: string
  #bytes = 0
  #files = 0

  constructor(root?: string) {
    this.#root = root && realpathSync(root)
  }

  get exhausted(): boolean {
    return this.#bytes > readingLimits.totalBytes || this.#files > readingLimits.files
  }

  /** The path without links. It throws where that lies outside the root, in the same words whether or not it exists. */
  real(path: string): string {
    if (!this.#root) return realpathSync.native(path)
    const outside = new Error('is not a file of the repository')
    let real: string
    try {
      real = realpathSync.native(resolve(this.#root, path))
    } catch {
      throw outside
    }
    if (!isWithin(this.#root, real) || relative(this.#root, real).split(sep).includes('.git')) throw outside
    return real
  }

  /** Paths are relative to the root, if there is one. */
  absolute(path: string): string {
    return resolve(this.#root ?? '', path)
  }

  read(path: string): Buffer {
    if (!this.exhausted) {
      const bytes = readBounded(this.#root ? this.real(path) : path)
      this.#bytes += bytes.length
      this.#files++
      if (!this.exhausted) return bytes
    }
    const { files, totalBytes } = readingLimits
    throw new Error(`is past the limit of ${files} files and ${formatBytes(totalBytes)} in all; split the project`)
  }
}
