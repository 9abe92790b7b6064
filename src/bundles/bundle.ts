import { createReadStream, existsSync } from 'node:fs'
import { mkdir, open, rename, rm, writeFile } from 'node:fs/promises'
import { dirname, join, posix } from 'node:path'
import type { Position } from '../resources/diagnostic.ts'
import { UserError } from '../resources/error-message.ts'
import type { Reason } from '../resources/generated/kinds.ts'

export interface BundleFile {
  bytes: Buffer
  executable: boolean
}

/** An App's files by their paths. It has no links and no empty folders. */
export type Bundle = Map<string, BundleFile>

export const bundleLimits = { bytes: 512 * 1024 * 1024, files: 50_000 }

/** A mistake in a bundle, with the file that has it. */
export class BundleError extends UserError {
  readonly file: string | undefined
  readonly reason: Reason
  readonly position: Position | undefined

  constructor(file: string | undefined, message: string, reason: Reason = 'InvalidBundle', position?: Position) {
    super(message)
    this.file = file
    this.reason = reason
    this.position = position
  }

  describe(): string {
    return this.file === undefined
      ? this.message
      : `${this.file}${this.position ? `:${this.position.line}:${this.position.column}` : ''}: ${this.message}`
  }
}

/** A path within a bundle, without a leading slash; empty for its root. */
export function bundlePath(written: string, file = written): string {
  const path = posix
    .normalize(written.replace(/^\/+/, ''))
    .replace(/^\.$|\/$/, '')
    .replace(/^\.$/, '')
  if (path === '..' || path.startsWith('../') || /[\0\\]/.test(path) || path.length > 1024) {
    throw new BundleError(
      file.slice(0, 200),
      `"${written.slice(0, 200)}" leads out of the bundle; use a path within it`,
    )
  }
  return path
}

type IndexEntry = [path: string, size: number, executable: boolean]

/** The form in which it travels: the length of an index, that index as JSON, and the files. Equal bundles are equal bytes. */
export function encodeBundle(bundle: Bundle): Buffer {
  const files = [...bundle].sort(([a], [b]) => (a < b ? -1 : 1))
  const index = Buffer.from(
    JSON.stringify(files.map(([path, { bytes, executable }]): IndexEntry => [path, bytes.length, executable])),
  )
  const length = Buffer.alloc(4)
  length.writeUInt32BE(index.length)
  return Buffer.concat([length, index, ...files.map(([, { bytes }]) => bytes)])
}

/** Unpacks an encoded bundle, whole or not at all. A folder that is there already is left as it is. */
export async function unpackBundle(blob: string, folder: string): Promise<void> {
  if (existsSync(folder)) return
  const partial = `${folder}.partial`
  await rm(partial, { recursive: true, force: true })
  await mkdir(partial, { recursive: true })
  await using source = await open(blob)
  const read = async (length: number, at: number): Promise<Buffer> =>
    (await source.read(Buffer.alloc(length), 0, length, at)).buffer
  const indexLength = (await read(4, 0)).readUInt32BE()
  let at = 4 + indexLength
  for (const [path, size, executable] of JSON.parse((await read(indexLength, 4)).toString()) as IndexEntry[]) {
    const file = join(partial, bundlePath(path))
    await mkdir(dirname(file), { recursive: true })
    const content = size === 0 ? '' : createReadStream(blob, { start: at, end: at + size - 1 })
    await writeFile(file, content, { mode: executable ? 0o755 : 0o644, flush: true })
    at += size
  }
  await rename(partial, folder)
}
