import type { ChildProcessWithoutNullStreams } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, rmSync } from 'node:fs'
import { waitFor } from './wait.ts'

/** A server that can be stopped, killed and started again. It writes `readyFile` once it listens. */
export class ServerProcess {
  /** All that it has printed, over all its starts. */
  output = ''
  process?: ChildProcessWithoutNullStreams
  readonly #spawn: () => ChildProcessWithoutNullStreams
  readonly #readyFile: string

  constructor(readyFile: string, spawn: () => ChildProcessWithoutNullStreams) {
    this.#readyFile = readyFile
    this.#spawn = spawn
  }

  get isRunning() {
    return this.process?.exitCode === null && this.process.signalCode === null
  }

  async start() {
    if (this.isRunning) return this
    rmSync(this.#readyFile, { force: true })
    this.process = this.#spawn()
    for (const stream of [this.process.stdout, this.process.stderr])
      stream.setEncoding('utf8').on('data', (text) => (this.output += text))
    const isReady = () => {
      if (!this.isRunning) throw new Error(`it ended as it started:\n${this.output}`)
      return existsSync(this.#readyFile)
    }
    await waitFor(isReady, () => `${this.#readyFile}:\n${this.output}`, 110_000)
    return this
  }

  async stop(signal: NodeJS.Signals = 'SIGTERM') {
    if (!this.isRunning) return
    this.process.kill(signal)
    await once(this.process, 'exit')
  }

  kill() {
    return this.stop('SIGKILL')
  }

  /** Waits for a match, from character `from` of the output on. */
  printed(pattern: RegExp, from = 0) {
    return waitFor(
      () => pattern.exec(this.output.slice(from)),
      () => `${pattern} in:\n${this.output}`,
    )
  }
}
