import { linkSync, realpathSync } from 'node:fs'
import { join } from 'node:path'
import { plcService } from '../../protocol/services/plc.ts'
import { errorCode, errorMessage, UserError } from '../../resources/error-message.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { type ArchiveEntry, jsonEntry, omissionsName, packBackup } from '../../storage/backup/archive.ts'
import { type DataUnit, retainedPath, unitsIn } from '../../storage/data-units.ts'
import { PendingRestore } from '../../storage/pending-restore.ts'
import { appVariables } from '../apps/hook-variables.ts'
import { DatabaseSnapshot } from './database-snapshot.ts'
import { copyIfDatabase, entryOf, filesOf, type FoundFile } from './file-entries.ts'
import { Scratch } from './scratch.ts'

/** Takes note of a file that cannot be read, so that it does not cost the backup of all others. */
type NoteOmission = (path: string, error: unknown) => void

/** A second name keeps a file's present content, since these files are replaced or deleted but never rewritten. */
function pinned(file: string, scratch: Scratch): string | undefined {
  try {
    const link = scratch.pathFor(0)
    linkSync(file, link)
    return link
  } catch {
    return undefined
  }
}

/** The data of Machines, Components and Apps, all from one moment: this process writes it, and is busy until the first await. */
async function freeze(root: string, units: DataUnit[], scratch: Scratch, omit: NoteOmission): Promise<FoundFile[]> {
  using stack = new DisposableStack()
  const files = new Map<FoundFile, DatabaseSnapshot | undefined>()
  for (const file of units.flatMap((unit) => [...filesOf(root, unit)])) {
    const isDatabase = file.path.endsWith('.sqlite') && file.stats.isFile()
    try {
      files.set(file, isDatabase ? stack.use(DatabaseSnapshot.of(join(root, file.path))) : undefined)
    } catch (error) {
      omit(file.path, error)
    }
    if (!isDatabase && file.stats.isFile()) file.copy = pinned(join(root, file.path), scratch)
  }
  for (const [file, snapshot] of files) if (snapshot) file.copy = await snapshot.copyTo(scratch)
  return [...files.keys()]
}

/** Streams a backup of the node while it runs. */
export async function* takeBackup(
  context: HostContext,
  { history, user }: { history: boolean; user?: string },
): AsyncIterable<Uint8Array> {
  const { dataDir, namespace, name } = context.options
  const root = realpathSync(dataDir)
  const omissions: string[] = []
  const omit: NoteOmission = (path, error) => {
    if (error instanceof UserError) throw error
    if (errorCode(error) !== 'ENOENT')
      omissions.push(`${path}: ${errorCode(error) === 'EACCES' ? 'the agent may not read it' : errorMessage(error)}`)
  }
  await using scratch = new Scratch(dataDir)
  // On a full disk the variables are as they were last stored.
  await Promise.allSettled((await context.use(appVariables)).values().map((variables) => variables.save()))
  const plc = context.client(plcService)
  const { state, fault } = await plc.status(undefined)
  const retained = jsonEntry(retainedPath, await plc.exportRetained(undefined))
  if (new PendingRestore(dataDir).exists) throw new UserError('a restore is under way on this node; try again after it')

  const units = unitsIn(root).filter(({ isHistory }) => history || !isHistory)
  const own = await freeze(
    root,
    units.filter(({ host }) => host === 'sandbox'),
    scratch,
    omit,
  )
  const others: FoundFile[] = []
  for (const unit of units.filter(({ host }) => host !== 'sandbox')) {
    try {
      for (const file of filesOf(root, unit)) others.push(file)
    } catch (error) {
      omit(`${unit.path} is incomplete`, error)
    }
  }

  async function* entries(): AsyncIterable<ArchiveEntry> {
    yield retained
    for (const file of own) yield* entryOf(root, file)
    for (const file of others) {
      try {
        const copy = file.stats.isFile() ? await copyIfDatabase(join(root, file.path), scratch) : undefined
        yield* entryOf(root, { ...file, copy })
      } catch (error) {
        omit(file.path, error)
      }
    }
    if (omissions.length > 0) yield jsonEntry(omissionsName, omissions.slice(0, 100))
  }

  context.notify({
    name: 'Security.Arp.Agent.BackupTaken',
    sender: 'Arp.Agent',
    severity: 'Info',
    message: `${user ?? 'a local user'} takes a backup of the node`,
    payload: { user },
  })
  const bytes = [...own, ...others].reduce((sum, { stats }) => sum + stats.size, 0)
  const plcStopped = state === 'Stopped' || fault !== undefined
  yield* packBackup({ of: 'node', namespace, name, bytes, plcStopped }, entries())
}
