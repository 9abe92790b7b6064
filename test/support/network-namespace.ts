import { execFile, execFileSync, spawn } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { promisify } from 'node:util'

/** One end of a link: the interface's name, and its addresses with their prefix lengths. */
export interface LinkEnd {
  name: string
  addresses: string[]
}

const ip = (...args: string[]) => execFileSync('ip', args, { encoding: 'utf8', stdio: 'pipe' })

/** A network of a test's own. It has loopback and what `connect` adds, and no way to the machine's. Needs root. */
export class NetworkNamespace {
  readonly name = `ew-${randomBytes(4).toString('hex')}`
  /** Runs the rest of a command line inside; for the `prefix` of `startPlant` and `edgewright`. */
  readonly prefix = ['ip', 'netns', 'exec', this.name]

  constructor() {
    ip('netns', 'add', this.name)
    this.ip('link', 'set', 'lo', 'up')
  }

  /** `ip ARGS` inside, such as `ip('link', 'set', 'eth0', 'down')` to cut a link. */
  ip(...args: string[]) {
    return ip('-netns', this.name, ...args)
  }

  /** Lays a cable to another namespace. */
  connect(here: LinkEnd, other: NetworkNamespace, there: LinkEnd) {
    this.ip('link', 'add', here.name, 'type', 'veth', 'peer', 'name', there.name, 'netns', other.name)
    this.#bringUp(here)
    other.#bringUp(there)
  }

  /** Runs a program to its end and answers what it printed. Rejects unless it exits with 0. */
  async run(...command: string[]) {
    return (await promisify(execFile)('ip', [...this.prefix.slice(1), ...command], { timeout: 60_000 })).stdout
  }

  /** Starts a program that runs until it is killed or the namespace is removed. */
  spawn(...command: string[]) {
    return spawn('ip', [...this.prefix.slice(1), ...command])
  }

  /** Kills what still runs inside, and removes the namespace with its links and rules. */
  remove() {
    for (const pid of ip('netns', 'pids', this.name).split('\n').filter(Boolean)) {
      try {
        process.kill(Number(pid), 'SIGKILL')
      } catch {
        // It ended by itself.
      }
    }
    ip('netns', 'delete', this.name)
  }

  [Symbol.dispose]() {
    this.remove()
  }

  #bringUp({ name, addresses }: LinkEnd) {
    // Without `nodad` an IPv6 address is unusable for its first seconds.
    for (const address of addresses)
      this.ip('address', 'add', address, 'dev', name, ...(address.includes(':') ? ['nodad'] : []))
    this.ip('link', 'set', name, 'up')
  }
}
