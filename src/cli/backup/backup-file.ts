import { randomUUID } from 'node:crypto'
import { createReadStream, existsSync, rmSync } from 'node:fs'
import { open, rename, stat } from 'node:fs/promises'
import { json } from 'node:stream/consumers'
import { UserError } from '../../resources/error-message.ts'
import { type BackupHeader, omissionsName, readBackup } from '../../storage/backup/archive.ts'
import { retainedPath, unitAt } from '../../storage/data-units.ts'

const endingSignals = ['SIGINT', 'SIGTERM'] as const

/** Writes a file that only its owner can read. It gets its name once it is whole and `check` has read it back. */
export async function writeBackupFile<T extends object>(
  file: string,
  bytes: AsyncIterable<Uint8Array>,
  { force, check }: { force?: boolean; check: (file: string) => Promise<T> },
): Promise<T & { file: string; bytes: number }> {
  if (existsSync(file) && !(force && (await stat(file)).isFile()))
    throw new UserError(`${file} exists already; choose another name, or replace a file with --force`)
  const partial = `${file}.${randomUUID().slice(0, 8)}.partial`
  const interrupted = (signal: NodeJS.Signals): void => {
    rmSync(partial, { force: true })
    process.kill(process.pid, signal)
  }
  for (const signal of endingSignals) process.once(signal, interrupted)
  try {
    await using handle = await open(partial, 'wx', 0o600)
    await handle.writeFile(bytes)
    await handle.sync()
    const checked = await check(partial)
    await rename(partial, file)
    return { file, bytes: (await handle.stat()).size, ...checked }
  } finally {
    for (const signal of endingSignals) process.off(signal, interrupted)
    rmSync(partial, { force: true })
  }
}

export interface NodeBackup {
  header: BackupHeader<'node'>
  contents: string[]
  /** What the node could not read. */
  omissions: string[]
}

/** Reads a node's backup to its end, and so finds any damage. */
export async function inspectNodeBackup(file: string): Promise<NodeBackup> {
  const contents = new Set<string>()
  let omissions: string[] = []
  const header = await readBackup(createReadStream(file), 'node', async ({ name }, content) => {
    const label = name === retainedPath ? 'retained values' : unitAt(name)?.label
    if (label) contents.add(label)
    if (name === omissionsName) omissions = [await json(content)].flat().map(String)
  })
  return { header, contents: [...contents], omissions }
}
