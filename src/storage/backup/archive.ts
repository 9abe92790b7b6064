import { PassThrough, pipeline, Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { createGunzip, createGzip } from 'node:zlib'
import { extract, type Header, pack } from 'tar-stream'
import * as z from 'zod/mini'
import { errorMessage, UserError } from '../../resources/error-message.ts'
import { productVersion } from '../../resources/product-version.ts'
import { compareVersions, versionNumbers } from '../../resources/version-numbers.ts'

// A backup is a .tar.gz whose first file describes it. The checksum at the end of gzip covers all of it.

const formatVersion = 1
const headerName = 'backup.json'
/** Lists, as JSON, what could not be read when the backup was taken. */
export const omissionsName = 'omissions.json'
const maxHeaderBytes = 1024 * 1024
const chunkBytes = 64 * 1024

const stamp = { formatVersion: z.int(), release: z.string(), time: z.string() }
const headerShape = z.discriminatedUnion('of', [
  z.object({
    ...stamp,
    of: z.literal('node'),
    namespace: z.string(),
    name: z.string(),
    /** About what it takes once it is unpacked. */
    bytes: z.number(),
    plcStopped: z.boolean(),
  }),
  z.object({
    ...stamp,
    of: z.literal('control-plane'),
    sites: z.array(z.string()),
    /** Where the hub's authority and its records were. Absent in a backup of sites alone. */
    operatorNamespace: z.optional(z.string()),
  }),
])
export type BackupHeader<Of = unknown> = Extract<z.infer<typeof headerShape>, { of: Of }>
type Subject = BackupHeader['of']

export interface ArchiveEntry {
  header: Partial<Header> & Pick<Header, 'name'>
  content?: Uint8Array | AsyncIterable<Uint8Array>
}

export const jsonEntry = (name: string, value: unknown): ArchiveEntry => ({
  header: { name, mode: 0o600 },
  content: Buffer.from(JSON.stringify(value)),
})

async function writeEntries(archive: ReturnType<typeof pack>, entries: AsyncIterable<ArchiveEntry>): Promise<void> {
  for await (const { header, content } of entries) {
    await new Promise<void>((resolve, reject) => {
      const done = (error?: Error | null): void => (error ? reject(error) : resolve())
      if (!content || content instanceof Uint8Array) archive.entry(header, Buffer.from(content ?? []), done)
      else pipeline(Readable.from(content), archive.entry(header), done)
    })
  }
  archive.finalize()
}

/** The bytes of a backup, made as they are read. */
export async function* packBackup<Of extends Subject>(
  about: Omit<BackupHeader<Of>, keyof typeof stamp> & { of: Of },
  entries: AsyncIterable<ArchiveEntry> | Iterable<ArchiveEntry>,
): AsyncIterable<Uint8Array> {
  const archive = pack()
  const packed = createGzip({ level: 1, chunkSize: chunkBytes })
  async function* all(): AsyncIterable<ArchiveEntry> {
    yield jsonEntry(headerName, { formatVersion, release: productVersion, time: new Date().toISOString(), ...about })
    yield* entries
  }
  pipeline(archive, packed, () => undefined)
  writeEntries(archive, all()).catch((error: unknown) => packed.destroy(error as Error))
  for await (const piece of packed as AsyncIterable<Buffer>)
    for (let at = 0; at < piece.length; at += chunkBytes) yield piece.subarray(at, at + chunkBytes)
}

function parseHeader<Of extends Subject>(text: string, of: Of): BackupHeader<Of> {
  const given: unknown = JSON.parse(text)
  const { data: made } = z.object(stamp).safeParse(given)
  const isNewerRelease = made && compareVersions(versionNumbers(made.release), versionNumbers(productVersion)) > 0
  if (made && (made.formatVersion > formatVersion || isNewerRelease)) {
    throw new UserError(
      `the backup is from release ${made.release} in format ${made.formatVersion}, which is newer than ${productVersion}; upgrade Edgewright first`,
    )
  }
  const { data: header } = headerShape.safeParse(given)
  if (!header) throw notABackup()
  if (header.of !== of) throw new UserError(`this is a backup of a ${header.of}; use "restore ${header.of}"`)
  return header as BackupHeader<Of>
}

const notABackup = (): UserError => new UserError('this is not a backup that "edgewright backup" wrote')

/**
 * Calls `visit` for each entry after the header. Nothing that it has seen may be used before this resolves, since
 * damage shows only at the end.
 */
export async function readBackup<Of extends Subject>(
  bytes: Readable,
  of: Of,
  visit: (entry: Header, content: Readable, header: BackupHeader<Of>) => Promise<void>,
): Promise<BackupHeader<Of>> {
  const entries = extract()
  const unpacked = new Promise<Error | null | undefined>((resolve) =>
    pipeline(bytes, createGunzip({ chunkSize: chunkBytes }), new PassThrough(), entries, resolve),
  )
  let header: BackupHeader<Of> | undefined
  try {
    for await (const entry of entries) {
      const content = Readable.from(entry)
      if (header) await visit(entry.header, content, header)
      else if (entry.header.name !== headerName || (entry.header.size ?? 0) > maxHeaderBytes) throw notABackup()
      else header = parseHeader(String(await buffer(content)), of)
      for await (const _rest of content.readableEnded ? [] : content);
    }
    const failure = await unpacked
    if (failure) throw failure
  } catch (error) {
    entries.destroy()
    if (error instanceof UserError || (error as NodeJS.ErrnoException).syscall) throw error
    if (!header && errorMessage(error).includes('header')) throw notABackup()
    throw new UserError(`the backup is cut short or damaged (${errorMessage(error)}); use another copy`)
  }
  if (!header) throw notABackup()
  return header
}
