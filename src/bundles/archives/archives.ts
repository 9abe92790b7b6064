import { lstatSync, readdirSync, readFileSync, readlinkSync, statSync } from 'node:fs'
import { join, posix } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { createGunzip, gzipSync } from 'node:zlib'
import { errorMessage } from '../../resources/error-message.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import { readBounded } from '../../resources/reading/file-access.ts'
import { type Bundle, BundleError, bundleLimits, bundlePath } from '../bundle.ts'
import { BundleBuilder } from './bundle-builder.ts'
import { isSquashFs, readSquashFs } from './squashfs.ts'

const passedOver = new Set(['.git', 'node_modules', '.DS_Store'])

async function readTarGz(archive: Buffer): Promise<Bundle> {
  const { extract } = await import('tar-stream')
  const builder = new BundleBuilder()
  const entries = extract()
  const gunzip = createGunzip().on('error', (error) => entries.destroy(error))
  gunzip.end(archive).pipe(entries)
  try {
    for await (const entry of entries) {
      const { name, type, size, mode, linkname } = entry.header
      builder.reserve(size)
      const bytes = await buffer(entry)
      // macOS adds a file of attributes beside each file.
      if (type === 'directory' || posix.basename(name).startsWith('._')) continue
      if (type === 'file') builder.addFile(name, bytes, (mode & 0o111) !== 0)
      else if (type === 'symlink') builder.addLink(name, linkname ?? '')
      else if (type === 'link')
        builder.addLink(name, posix.relative(`/${posix.dirname(name)}`, `/${bundlePath(linkname ?? '', name)}`))
      else throw new BundleError(name, 'it is a device or a pipe; remove it')
    }
  } finally {
    gunzip.destroy()
  }
  return builder.finish()
}

export async function readArchive(bytes: Buffer): Promise<Bundle> {
  const isGzip = bytes[0] === 0x1f && bytes[1] === 0x8b
  if (!isGzip && !isSquashFs(bytes))
    throw new BundleError(undefined, 'the archive is neither a .tar.gz nor a SquashFS .app')
  try {
    return isGzip ? await readTarGz(bytes) : readSquashFs(bytes)
  } catch (error) {
    throw error instanceof BundleError
      ? error
      : new BundleError(undefined, `the archive is damaged: ${errorMessage(error)}`)
  }
}

/** The same files always give the same archive. */
export async function writeTarGz(bundle: Bundle, folder = ''): Promise<Buffer> {
  const archive = (await import('tar-stream')).pack()
  const packed = buffer(archive)
  for (const [path, { bytes, executable }] of [...bundle].sort(([a], [b]) => (a < b ? -1 : 1))) {
    archive.entry({ name: posix.join(folder, path), mode: executable ? 0o755 : 0o644, mtime: new Date(0) }, bytes)
  }
  archive.finalize()
  return gzipSync(await packed)
}

/** A folder, or an archive in a file. */
export async function readBundleAt(place: string): Promise<Bundle> {
  if (!statSync(place).isDirectory()) return readArchive(readBounded(place, bundleLimits.bytes))
  const builder = new BundleBuilder()
  function visit(folder: string): void {
    for (const entry of readdirSync(join(place, folder), { withFileTypes: true }).filter(
      ({ name }) => !passedOver.has(name),
    )) {
      const path = posix.join(folder, entry.name)
      const { size, mode } = lstatSync(join(place, path))
      builder.reserve(entry.isFile() ? size : 0)
      if (entry.isDirectory()) visit(path)
      else if (entry.isSymbolicLink()) builder.addLink(path, readlinkSync(join(place, path)))
      else if (entry.isFile()) builder.addFile(path, readFileSync(join(place, path)), (mode & 0o111) !== 0)
    }
  }
  visit('')
  return builder.finish()
}

export function bundleOfFiles(files: Iterable<[string, Buffer]>): Bundle {
  const builder = new BundleBuilder()
  for (const [path, bytes] of files) {
    builder.reserve(bytes.length)
    // Text has no mode, so a script is known by its first line.
    builder.addFile(path, bytes, bytes.toString('latin1', 0, 2) === '#!')
  }
  return builder.finish()
}

export type BundleSource = Specs['App']['bundle']

/** A bundle that is in the resource itself or in a ConfigMap, whose keys are given. */
export async function readLocalBundle(
  { files, archive, configMapRef }: BundleSource,
  keys: Record<string, Buffer> = {},
): Promise<Bundle> {
  if (files) return bundleOfFiles(Object.entries(files).map(([path, text]) => [path, Buffer.from(text)]))
  if (archive !== undefined) return readArchive(Buffer.from(archive, 'base64'))
  if (!configMapRef)
    throw new BundleError(
      undefined,
      'its path was not inlined; apply it with "edgewright apply", or pipe "edgewright render" into kubectl',
      'SourceMissing',
    )
  const { name, key } = configMapRef
  if (key === undefined)
    return bundleOfFiles(Object.entries(keys).map(([path, bytes]) => [path.replaceAll('__', '/'), bytes]))
  if (!Object.hasOwn(keys, key))
    throw new BundleError(undefined, `ConfigMap "${name}" has no key "${key}"`, 'ReferenceNotFound')
  return readArchive(keys[key] as Buffer)
}
