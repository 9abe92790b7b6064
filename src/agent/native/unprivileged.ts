import { chmodSync, chownSync, lstatSync, mkdirSync, readdirSync } from 'node:fs'
import { dirname, join } from 'node:path'
import type { NodeOptions } from '../../runtime/host-context.ts'
import { nativeRoot } from './active-programs.ts'

const nobody = 65_534
/** Other features make these when they first need them, and then with the usual rights. */
const laterFolders = [
  'apps',
  'components',
  'datalogger',
  'diagnostics',
  'functions',
  'machines',
  'monitor',
  'notifications',
  'plc',
]

/** Who an App's processes run as where the agent is root. Otherwise they are the agent's user, without its rights. */
export const appUser = process.getuid?.() === 0 ? nobody : undefined

/** A command with no capabilities, and no way to gain any. */
export function unprivileged(command: readonly string[]): [string, string[]] {
  const user = appUser ? [`--reuid=${appUser}`, `--regid=${appUser}`, '--clear-groups'] : []
  return ['setpriv', [...user, '--inh-caps=-all', '--ambient-caps=-all', '--no-new-privs', '--', ...command]]
}

export function makeOwnFolder(folder: string, user = appUser): void {
  mkdirSync(folder, { recursive: true })
  if (user && appUser && lstatSync(folder).isDirectory()) chownSync(folder, user, user)
}

/** Lets Apps pass through the agent's folder to their own, while all else in it stays closed to them. */
export function openPassage(options: NodeOptions): void {
  const { dataDir, embedded } = options
  if (!appUser) return
  for (const name of laterFolders) mkdirSync(join(dataDir, name), { recursive: true })
  const passage = [nativeRoot(options), dataDir, ...(embedded ? [dirname(dataDir)] : [])]
  for (const folder of passage.slice(1)) {
    for (const path of readdirSync(folder).map((name) => join(folder, name))) {
      const found = lstatSync(path, { throwIfNoEntry: false })
      if (found && found.mode & 0o077 && !found.isSymbolicLink() && !passage.includes(path))
        chmodSync(path, found.mode & 0o700)
    }
    chmodSync(folder, 0o711)
  }
}
