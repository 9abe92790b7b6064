import { existsSync } from 'node:fs'
import { readFile, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import type { RetainedExport } from '../../ports/variables/value-records.ts'
import { partKey } from '../../protocol/part.ts'
import { agentService } from '../../protocol/services/agent.ts'
import { hostService } from '../../protocol/services/host.ts'
import { plcService } from '../../protocol/services/plc.ts'
import { plcRestoreService, type RestoreOutcome } from '../../protocol/services/recovery.ts'
import { CodedError } from '../../resources/coded-error.ts'
import { errorMessage } from '../../resources/error-message.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { swapWhileRunning } from '../../runtime/restored-data.ts'
import { writeFileAtomically } from '../../storage/atomic-file.ts'
import { labelsIn, retainedPath, unitsIn } from '../../storage/data-units.ts'
import { PendingRestore } from '../../storage/pending-restore.ts'
import { removeTree } from '../../storage/remove-tree.ts'
import { Trash } from '../../storage/trash.ts'

const sandboxWithinMs = 30_000
const namedValues = 10

/** Answers what the user should know of values that were not taken. */
async function importRetained(context: HostContext, { incoming, replaced }: PendingRestore): Promise<string[]> {
  const [file, before] = [join(incoming, retainedPath), join(replaced, retainedPath)]
  if (!existsSync(file)) return []
  const plc = context.client(plcService)
  if (!existsSync(before)) await writeFileAtomically(before, JSON.stringify(await plc.exportRetained(undefined)))
  const notes: string[] = []
  try {
    const { notTaken } = await plc.importRetained({
      retained: JSON.parse(await readFile(file, 'utf8')) as RetainedExport,
    })
    notes.push(...notTaken.slice(0, namedValues).map(({ name, reason }) => `${name} is kept for later: ${reason}`))
    if (notTaken.length > namedValues) notes.push(`so are ${notTaken.length - namedValues} more retained values`)
  } catch (error) {
    // Trying again would not help.
    if (!(error instanceof SyntaxError || (error instanceof CodedError && error.code === 'Invalid'))) throw error
    notes.push(`the retained values were not restored: ${errorMessage(error)}`)
  }
  await rm(file)
  return notes
}

/** A new sandbox process swaps its data before it runs anything, so no Machine sees old and new data together. */
async function restartSandbox(context: HostContext, pending: PendingRestore): Promise<void> {
  if (pending.waitingFor('sandbox').length === 0) return
  const running = async (): Promise<Set<string>> =>
    new Set((await context.client(hostService('sandbox')).describe()).running.map(partKey))
  const before = await running()
  await context.client(agentService).restart({ host: 'sandbox' })
  for (const end = performance.now() + sandboxWithinMs; performance.now() < end; await delay(50))
    if ((await running().catch(() => undefined))?.isSupersetOf(before)) break
  if (pending.waitingFor('sandbox').length > 0) throw new Error('the sandbox process has not taken its data')
}

/** Does what is left of the pending restore. It may be called again after any failure. It never starts or stops the PLC. */
export async function completeRestore(context: HostContext): Promise<RestoreOutcome> {
  const { dataDir } = context.options
  const pending = new PendingRestore(dataDir)
  const restored = labelsIn(pending.incoming)
  await swapWhileRunning(context)
  const notes = await importRetained(context, pending)
  await restartSandbox(context, pending)
  if (pending.waitingFor('plc').length > 0) await context.client(plcRestoreService).swap()

  const paths = [retainedPath, ...unitsIn(pending.replaced).flatMap(({ path }) => [path, `${path}-wal`])]
  const { id, erased } = await new Trash(dataDir).put(paths, { cause: 'replaced' }, pending.replaced)
  if (erased) notes.push('what was replaced is erased, since the trash has no room for it')
  await removeTree(pending.folder)
  return { restored, replaced: id, notes }
}
