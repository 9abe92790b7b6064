import { randomBytes } from 'node:crypto'
import { createWriteStream, existsSync, readdirSync, rmSync, statSync } from 'node:fs'
import { mkdir, open, rm, statfs } from 'node:fs/promises'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { errorCode } from '../../resources/error-message.ts'
import { HttpError } from '../../runtime/http/http-error.ts'
import { megabyte } from '../../runtime/http/request-body.ts'
import { blobReferencePattern, type BlobInfo } from '../guest/body.ts'

/** Left free for the node's own stores. */
const diskReserve = 256 * megabyte
const diskCheckBytes = 32 * megabyte
export const maxReadBytes = 32 * megabyte

export type Bytes = AsyncIterable<Uint8Array> | Iterable<Uint8Array>

/** How many more bytes one request or answer may bring. */
export interface ByteBudget {
  limitMb: number
  used: number
}

const diskFull = (): HttpError => new HttpError(507, 'the node has no room for this file')

function referenceOf(blob: unknown): string {
  const reference = String((blob as Partial<BlobInfo> | undefined)?.reference)
  if (!blobReferencePattern.test(reference)) throw new TypeError('expected a BlobReference')
  return reference
}

/** Files that users' code knows by reference. Each lives as long as its scope, or as long as it is stored. */
export class BlobStore {
  readonly #folder: string
  readonly #isStored: (reference: string) => boolean
  readonly #held = new Set<string>()

  /** Removes what an earlier process left behind. */
  constructor(folder: string, isStored: (reference: string) => boolean = () => false) {
    this.#folder = folder
    this.#isStored = isStored
    for (const file of existsSync(folder) ? readdirSync(folder) : []) {
      if (!isStored(file)) rmSync(join(folder, file), { force: true })
    }
  }

  /** The file of a blob that users' code named. */
  locate(blob: unknown): { path: string; size: number } {
    const path = join(this.#folder, referenceOf(blob))
    const size = statSync(path, { throwIfNoEntry: false })?.size
    if (size === undefined) throw new Error('the blob is gone; one that is not stored is freed after its request')
    return { path, size }
  }

  async read(blob: unknown, offset = 0, length = Infinity): Promise<Buffer> {
    const { path, size } = this.locate(blob)
    const wanted = Math.max(0, Math.min(length, size - offset))
    if (wanted > maxReadBytes)
      throw new RangeError(`at most ${maxReadBytes / megabyte} MB of a file can be read at once`)
    await using file = await open(path)
    return (await file.read(Buffer.alloc(wanted), 0, wanted, offset)).buffer
  }

  async write(reference: string, bytes: Bytes, allowance: ByteBudget): Promise<number> {
    this.#held.add(reference)
    await mkdir(this.#folder, { recursive: true, mode: 0o700 })
    const file = createWriteStream(join(this.#folder, reference), { mode: 0o600, highWaterMark: megabyte })
    try {
      await pipeline(this.#metered(bytes, allowance), file)
    } catch (error) {
      throw errorCode(error) === 'ENOSPC' ? diskFull() : error
    } finally {
      // The file must exist before anyone can remove it.
      if (!file.closed) await new Promise<void>((closed) => file.once('close', () => closed()))
    }
    return file.bytesWritten
  }

  release(reference: string): void {
    this.#held.delete(reference)
    this.collect(reference)
  }

  /** Removes a blob unless a scope holds it or it is stored. */
  collect(reference: string): void {
    if (!this.#held.has(reference) && !this.#isStored(reference)) void this.remove({ reference }).catch(() => undefined)
  }

  async remove(blob: unknown): Promise<void> {
    const reference = referenceOf(blob)
    this.#held.delete(reference)
    await rm(join(this.#folder, reference), { force: true })
  }

  async *#metered(bytes: Bytes, allowance: ByteBudget): AsyncIterable<Uint8Array> {
    let unchecked = diskCheckBytes
    for await (const chunk of bytes) {
      if ((allowance.used += chunk.length) > allowance.limitMb * megabyte) {
        throw new HttpError(413, `the files are over the limit of ${allowance.limitMb} MB`)
      }
      if ((unchecked += chunk.length) >= diskCheckBytes) {
        const { bavail, bsize } = await statfs(this.#folder)
        if (bavail * bsize < diskReserve) throw diskFull()
        unchecked = 0
      }
      yield chunk
    }
  }
}

/** The blobs of one request. */
export class BlobScope {
  readonly store: BlobStore
  readonly limitMb: number
  #references: string[] = []
  #released = false

  constructor(store: BlobStore, limitMb: number) {
    this.store = store
    this.limitMb = limitMb
  }

  async create(
    bytes: Bytes,
    about: Pick<BlobInfo, 'mimeType' | 'name'>,
    allowance: ByteBudget = { limitMb: this.limitMb, used: 0 },
  ): Promise<BlobInfo> {
    const reference = `blob-${randomBytes(16).toString('hex')}`
    try {
      const size = await this.store.write(reference, bytes, allowance)
      if (this.#released) this.store.release(reference)
      else this.#references.push(reference)
      return { reference, size, ...about }
    } catch (error) {
      this.store.release(reference)
      throw error
    }
  }

  release(): void {
    this.#released = true
    for (const reference of this.#references.splice(0)) this.store.release(reference)
  }
}
