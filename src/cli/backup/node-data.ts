import { createReadStream } from 'node:fs'
import { plcService } from '../../protocol/services/plc.ts'
import {
  backupService,
  type RestoreOutcome,
  restoreService,
  uploadChunkBytes,
} from '../../protocol/services/recovery.ts'
import { CodedError } from '../../resources/coded-error.ts'
import { UserError } from '../../resources/error-message.ts'
import { formatBytes } from '../../resources/reading/limits.ts'
import { printable } from '../colour.ts'
import { connectToNode, type NodeChoice, type NodeConnection } from '../node-connection.ts'
import { type OutputOptions, printData } from '../output.ts'
import { orderStop, recordState } from '../plc-state.ts'
import { ProgressLine } from '../progress-line.ts'
import { inspectNodeBackup, writeBackupFile } from './backup-file.ts'

type Options = NodeChoice & OutputOptions

/** Runs `work` on the chosen node, and says so if that node's agent is too old for it. */
export async function onNode<T>(options: NodeChoice, work: (node: NodeConnection) => Promise<T>): Promise<T> {
  await using node = await connectToNode(options)
  try {
    return await work(node)
  } catch (error) {
    const isUnknown = error instanceof CodedError && error.message.endsWith('is not served here')
    throw isUnknown ? new UserError(`the agent of ${node.name} has no backups and no trash; upgrade it`) : error
  }
}

async function* counting(bytes: AsyncIterable<Uint8Array>, doing: string): AsyncIterable<Uint8Array> {
  using line = new ProgressLine(doing)
  let total = 0
  for await (const chunk of bytes) {
    line.text = `${doing}: ${formatBytes((total += chunk.length))}`
    yield chunk
  }
}

export async function backUpNode(
  file: string,
  options: Options & { history?: boolean; force?: boolean },
): Promise<void> {
  const { header, ...written } = await onNode(options, (node) => {
    const bytes = node.client(backupService).take({ history: options.history ?? false })
    return writeBackupFile(file, counting(bytes, `backing up ${node.name}`), { ...options, check: inspectNodeBackup })
  })
  for (const omission of written.omissions) console.error(printable(`error: the backup lacks ${omission}`))
  if (written.omissions.length > 0) process.exitCode = 1
  if (options.output) return printData({ node: header.name, time: header.time, ...written }, options.output)
  console.log(printable(`${file} holds, of ${header.name}: ${written.contents.join(', ')}.`))
  console.log('It may hold secret values, so only you can read it.')
}

export function printRestored(node: string, outcome: RestoreOutcome, { output }: OutputOptions): void {
  if (output) return printData({ node, ...outcome }, output)
  console.log(printable(`Restored on ${node}: ${outcome.restored.join(', ')}.`))
  for (const note of outcome.notes) console.log(printable(`note: ${note}`))
  if (outcome.replaced)
    console.log(`What it replaced is in the trash: "edgewright trash restore ${outcome.replaced}" brings that back.`)
}

/** A replacement that has no project yet would start with the first one, although its predecessor was stopped. */
async function carryStopOver(node: NodeConnection): Promise<string[]> {
  if ((await node.client(plcService).status(undefined)).state !== 'Empty') return []
  await recordState(node, 'Stopped', await orderStop(node))
  return [`the PLC was stopped when the backup was taken, and stays so until "edgewright plc start"`]
}

export async function restoreNode(file: string, options: Options & { fromOtherNode?: boolean }): Promise<void> {
  const { header } = await inspectNodeBackup(file)
  const choice = { ...options, node: options.node ?? (options.fromOtherNode ? undefined : header.name) }
  await onNode(choice, async (node) => {
    const [source, target] = [header, node].map(({ namespace, name }) => `${namespace}/${name}`)
    if (source !== target && !options.fromOtherNode)
      throw new UserError(printable(`${file} is a backup of ${source}; to put it on ${target}, add --from-other-node`))
    const restore = node.client(restoreService)
    const id = await restore.begin(undefined)
    const chunks = createReadStream(file, { highWaterMark: uploadChunkBytes })
    for await (const bytes of counting(chunks, `sending ${file}`)) await restore.append({ id, bytes })
    const notes = header.plcStopped ? await carryStopOver(node) : []
    const outcome = await restore.commit({ id }).catch((error: unknown) => {
      if (!(error instanceof CodedError && error.code === 'Unavailable') || error.message.includes('keeps trying'))
        throw error
      throw new UserError(
        `${error.message}; the node completes the restore or has changed nothing, and it is safe to restore again`,
      )
    })
    printRestored(node.name, { ...outcome, notes: [...outcome.notes, ...notes] }, options)
  })
}
