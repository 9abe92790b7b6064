import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, existsSync, openSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs'
import { basename } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { Backoff, pause } from '../../pacing/backoff.ts'
import { contentHash } from '../../resources/content-hash.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { unprivileged } from './unprivileged.ts'

export interface DaemonOptions {
  command: string[]
  cwd: string
  env: Record<string, string>
  /** Its output goes to this file, and its process id beside it. */
  logFile: string
  onHealth: (problem: string | undefined) => void
}

const stopWithinMs = 30_000
const hurriedStopMs = 500
const stableMs = 5000
const maxLogBytes = 1024 * 1024

/** With the time at which it started, so that a reused id is not taken for it. */
function identityOfProcess(pid: number): string | undefined {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1)?.split(' ') ?? []
    return fields[0] === 'Z'
      ? undefined
      : `${pid} ${fields[19]} ${readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()}`
  } catch {
    return undefined
  }
}

function recorded(pidFile: string): { pid: number; command: string } | undefined {
  const [identity = '', command = ''] = existsSync(pidFile) ? readFileSync(pidFile, 'utf8').split('\n') : []
  const pid = parseInt(identity)
  return pid > 1 && identityOfProcess(pid) === identity ? { pid, command } : undefined
}

function signalGroup(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(-pid, signal)
  } catch {
    // Nothing of it is left.
  }
}

/** Ends the daemon that a pid file names, whichever agent started it. Once `hurry` aborts, it gets little more time. */
export async function stopRecorded(pidFile: string, hurry?: AbortSignal): Promise<void> {
  const { pid } = recorded(pidFile) ?? {}
  if (pid) {
    signalGroup(pid, 'SIGTERM')
    const began = performance.now()
    while (recorded(pidFile) && performance.now() - began < (hurry?.aborted ? hurriedStopMs : stopWithinMs))
      await delay(20)
    signalGroup(pid, 'SIGKILL')
  }
  rmSync(pidFile, { force: true })
}

/** Keeps one daemon running. It outlives a crash of the agent, and the next agent adopts it. */
export class Daemon {
  readonly #options: DaemonOptions
  readonly #pidFile: string
  readonly #stopping = new AbortController()
  #lastEnd = 'it ended'
  #watching: Promise<void> | undefined

  constructor(options: DaemonOptions) {
    this.#options = options
    this.#pidFile = `${options.logFile}.pid`
  }

  /** Rejects if it does not outlast its first moments. */
  async start(hurry?: AbortSignal): Promise<void> {
    if (recorded(this.#pidFile)?.command !== this.#command) {
      await stopRecorded(this.#pidFile, hurry)
      await this.#spawn()
      await delay(250)
      if (!recorded(this.#pidFile)) throw new Error(this.#describeEnd())
    }
    this.#watching = this.#watch()
  }

  async stop(hurry?: AbortSignal): Promise<void> {
    this.#stopping.abort()
    await this.#watching
    await stopRecorded(this.#pidFile, hurry)
  }

  get #command(): string {
    return contentHash([this.#options.command, this.#options.env])
  }

  #describeEnd(): string {
    const { command, logFile } = this.#options
    const hint = /Permission denied/.test(readFileSync(logFile, 'utf8').slice(-500))
      ? '; every folder above the data folder must let others pass'
      : ''
    return `the daemon ${basename(command[0] ?? '')} does not stay up (${this.#lastEnd}); "edgewright logs" has its output${hint}`
  }

  async #spawn(): Promise<void> {
    const { command, cwd, env, logFile } = this.#options
    const output = openSync(logFile, 'a', 0o600)
    const child = spawn(...unprivileged(command), { cwd, env, detached: true, stdio: ['ignore', output, output] })
    closeSync(output)
    await once(child, 'spawn')
    const { pid = 0 } = child
    writeFileSync(this.#pidFile, `${identityOfProcess(pid)}\n${this.#command}`)
    child.once('exit', (code, signal) => {
      this.#lastEnd = signal ?? `exit code ${code}`
      signalGroup(pid, 'SIGKILL')
    })
    child.unref()
  }

  async #watch(): Promise<void> {
    const { signal } = this.#stopping
    const { logFile, onHealth } = this.#options
    const backoff = new Backoff(500, 60_000)
    for (let startedAt = -Infinity; !signal.aborted; await pause(250, signal)) {
      if ((statSync(logFile, { throwIfNoEntry: false })?.size ?? 0) > maxLogBytes) truncateSync(logFile)
      const isStable = performance.now() - startedAt > stableMs
      if (isStable) {
        backoff.reset()
        onHealth(undefined)
      }
      if (recorded(this.#pidFile)) continue
      if (!isStable) onHealth(this.#describeEnd())
      await backoff.wait(signal)
      if (!signal.aborted) await this.#spawn().catch((error: unknown) => onHealth(errorMessage(error)))
      startedAt = performance.now()
    }
  }
}
