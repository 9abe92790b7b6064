import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { temporaryFolder } from './command-line.ts'
import { waitFor } from './wait.ts'

export const terminalAt = (path: string) => `pty,raw,echo=0,link=${path}`

/** A serial port that socat joins to another of its addresses. If that ends, the port vanishes and comes back. */
export class PseudoTerminal {
  readonly path = join(temporaryFolder({}), 'tty')
  readonly #otherEnd: string
  #socat: ChildProcess | undefined
  #restart: NodeJS.Timeout | undefined

  constructor(otherEnd: string) {
    this.#otherEnd = otherEnd
  }

  async plugIn() {
    this.#start()
    await waitFor(
      () => existsSync(this.path),
      () => `socat to make ${this.path}`,
    )
    return this
  }

  async unplug() {
    clearTimeout(this.#restart)
    if (this.#socat?.removeAllListeners('exit').kill()) await once(this.#socat, 'exit')
  }

  [Symbol.asyncDispose]() {
    return this.unplug()
  }

  #start() {
    this.#socat = spawn('socat', ['-t0', terminalAt(this.path), this.#otherEnd], { stdio: 'ignore' })
    this.#socat.on('exit', () => (this.#restart = setTimeout(() => this.#start(), 200)))
  }
}
