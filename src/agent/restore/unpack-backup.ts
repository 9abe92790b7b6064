import { createReadStream, existsSync } from 'node:fs'
import { chmod, lchown, mkdir, open, symlink, utimes } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import type { Readable } from 'node:stream'
import { json } from 'node:stream/consumers'
import type { Header } from 'tar-stream'
import * as z from 'zod/mini'
import { retainedExportSchema, retainedExportVersion } from '../../ports/variables/value-records.ts'
import { errorCode, UserError } from '../../resources/error-message.ts'
import type { NodeOptions } from '../../runtime/host-context.ts'
import { omissionsName, readBackup } from '../../storage/backup/archive.ts'
import {
  type DataUnit,
  retainedPath,
  securityArchivePath,
  signingKeyPath,
  unitAt,
  unitsIn,
} from '../../storage/data-units.ts'
import { inMebibytes, spareBytes } from '../../storage/disk-room.ts'
import { syncFolder } from '../../storage/pending-restore.ts'

/** A version's hash becomes part of a path. */
const installedShape = z.object({ content: z.array(z.object({ blob: z.string().check(z.regex(/^[\da-f]{64}$/)) })) })

const refusal = (name: string, cause: string): UserError =>
  new UserError(`the backup holds ${JSON.stringify(name.slice(0, 200))}, which ${cause}; nothing was restored`)

/** Answers the unit of an entry that may be unpacked. */
function checkedUnit({ name, type }: Header): Pick<DataUnit, 'isForeign'> {
  const path = name.replace(/\/$/, '')
  if (path.split('/').some((step) => ['', '.', '..'].includes(step))) throw refusal(name, 'leads out of its folder')
  if (path === retainedPath && type === 'file') return {}
  const unit = unitAt(path)
  if (!unit) throw refusal(name, 'is no data of a node')
  const types = path === unit.path ? [unit.isFolder ? 'directory' : 'file'] : ['directory', 'file']
  if (unit.isForeign && path !== unit.path) types.push('symlink')
  if (!types.includes(type ?? '')) throw refusal(name, `may not be a ${type}`)
  return unit
}

async function writeFile(path: string, content: Readable): Promise<void> {
  await using file = await open(path, 'wx', 0o600)
  await file.writeFile(content)
  await file.sync()
}

async function checkContents(folder: string): Promise<void> {
  const read = (path: string): Promise<unknown> => json(createReadStream(join(folder, path))).catch(() => undefined)
  for (const { path } of unitsIn(folder).filter((unit) => unit.path.endsWith('/installed.json')))
    if (!installedShape.safeParse(await read(path)).success) throw refusal(path, 'is no record of installed versions')
  if (!existsSync(join(folder, retainedPath))) return
  const { data } = retainedExportSchema.safeParse(await read(retainedPath))
  if (!data || data.formatVersion > retainedExportVersion) throw refusal(retainedPath, 'this release cannot read')
}

/** Links are made once nothing more is written, so that no entry can be written through one. */
async function finishForeign(folder: string, entries: readonly Header[]): Promise<void> {
  for (const { name, linkname } of entries.filter(({ type }) => type === 'symlink')) {
    await symlink(linkname ?? '', join(folder, name)).catch((error: unknown) => {
      throw errorCode(error) === 'EEXIST' ? refusal(name, 'is both a link and a folder or file') : error
    })
  }
  for (const { name, type, mode = 0o600, uid = 0, gid = 0, mtime = new Date() } of entries.toReversed()) {
    const path = join(folder, name)
    if (process.getuid?.() === 0) await lchown(path, uid, gid)
    if (type === 'symlink') continue
    await utimes(path, mtime, mtime)
    await chmod(path, mode & 0o777)
  }
}

/** Unpacks a node's backup into an empty folder, and onto the disk. It throws unless the backup is whole and fits. */
export async function unpackBackup(bytes: Readable, folder: string, node: NodeOptions): Promise<void> {
  const foreign: Header[] = []
  const folders = new Set([folder])
  let isFirst = true
  // Native Apps may pass through the data folder.
  await mkdir(folder, { recursive: true, mode: 0o700 })
  await readBackup(bytes, 'node', async (entry, content, header) => {
    // A restore rewrites no audit trail, and URLs that were signed for one node must not open another.
    const isOwn = header.namespace === node.namespace && header.name === node.name
    if ([omissionsName, securityArchivePath, ...(isOwn ? [] : [signingKeyPath])].includes(entry.name)) return
    const { isForeign } = checkedUnit(entry)
    const [needed, spare] = [Math.max(isFirst ? header.bytes : 0, entry.size ?? 0), spareBytes(folder)]
    if (needed > spare) {
      throw new UserError(
        `the backup needs ${inMebibytes(needed)} on the node, which can spare ${inMebibytes(spare)}; free some space, as with "edgewright trash empty"; nothing was restored`,
      )
    }
    isFirst = false
    const path = join(folder, entry.name)
    const parent = entry.type === 'directory' ? path : dirname(path)
    if (!folders.has(parent)) await mkdir(parent, { recursive: true })
    for (let each = parent; each.length > folder.length; each = dirname(each)) folders.add(each)
    if (entry.type === 'file') await writeFile(path, content)
    if (isForeign) foreign.push(entry)
  })
  await checkContents(folder)
  for (const each of folders) syncFolder(each)
  await finishForeign(folder, foreign)
}
