import { chmodSync, chownSync, lstatSync, mkdirSync } from 'node:fs'
import { dirname, join } from 'node:path'
import type { NodeOptions } from '../../runtime/host-context.ts'

const nobody = 65_534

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
export function openPassage({ dataDir, embedded }: NodeOptions): void {
  if (!appUser) return
  const folders = embedded ? [dataDir, dirname(dataDir)] : [dataDir]
  for (const name of ['machines', 'components', 'apps', 'datalogger', 'functions', 'diagnostics']) {
    mkdirSync(join(dataDir, name), { recursive: true })
    chmodSync(join(dataDir, name), 0o700)
  }
  for (const folder of folders) chmodSync(folder, 0o711)
}
