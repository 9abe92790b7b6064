import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'

export const repository = join(import.meta.dirname, '../..')
export const executable = join(repository, 'bin/edgewright.js')

export interface RunOptions {
  cwd?: string
  env?: Record<string, string | undefined>
  input?: string
  /** A command that runs the rest, such as `ip netns exec NAME`. It must exec, so that signals arrive. */
  prefix?: string[]
  /** The `bin/edgewright.js` of another checkout. */
  bin?: string
}

export function spawnEdgewright(args: string[], { cwd, env, prefix = [], bin = executable }: RunOptions = {}) {
  const [command, ...rest] = [...prefix, process.execPath, bin, ...args]
  return spawn(command, rest, { cwd, env: { ...process.env, NO_COLOR: '1', ...env } })
}

/** Runs one command to its end, as a user would. */
export async function edgewright(args: string[], options: RunOptions = {}) {
  const child = spawnEdgewright(args, options)
  let [stdout, stderr] = ['', '']
  child.stdout.setEncoding('utf8').on('data', (text) => (stdout += text))
  child.stderr.setEncoding('utf8').on('data', (text) => (stderr += text))
  child.stdin.on('error', () => undefined).end(options.input)
  const [code] = await once(child, 'close')
  return { code: code as number, stdout, stderr, output: stdout + stderr }
}

export type Files = Record<string, string | Uint8Array>

export function writeFiles(folder: string, files: Files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), content)
  }
}

/** A new folder with these files. It lies under the run's own temporary folder, which is removed at the end. */
export function temporaryFolder(files: Files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'ew-'))
  writeFiles(folder, files)
  return folder
}
