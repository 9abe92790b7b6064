import { setTimeout as delay } from 'node:timers/promises'
import { hostService } from '../../protocol/services/host.ts'
import type { ChildName, Launch } from '../../runtime/child-host.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { findProcess } from '../../runtime/process-record.ts'
import type { Reconciler } from '../plan/reconciler.ts'
import { attach, type Attachment } from './attachment.ts'
import { launch, terminate } from './child-process.ts'

const firstRestartMs = 50
const longestRestartMs = 10_000
/** A process that lived this long starts again without delay. */
const stableMs = 5000
const pingEveryMs = 5000
const pingTimeoutMs = 60_000

/** What has to happen between the end of a process and the work of its successor. */
export interface Aftercare {
  lost(pid: number, wasWanted: boolean): void
  beforeLaunch(): Promise<void>
  /** The successor serves and is about to get its parts, or the agent is about to end. */
  handBack(): Promise<void>
}

/** Keeps one child process of the node running. */
export class Supervisor {
  /** The process was there before this agent. */
  adopted = false
  readonly #context: HostContext
  readonly #name: ChildName
  readonly #reconciler: Reconciler
  readonly #launch: () => Launch
  readonly #aftercare: Aftercare | undefined
  readonly #release = new AbortController()
  #attached: Promise<Attachment | undefined> = Promise.resolve(undefined)
  #exitIsWanted = false

  constructor(
    context: HostContext,
    name: ChildName,
    reconciler: Reconciler,
    describeLaunch: () => Launch,
    aftercare?: Aftercare,
  ) {
    this.#aftercare = aftercare
    this.#context = context
    this.#name = name
    this.#reconciler = reconciler
    this.#launch = describeLaunch
  }

  async start(): Promise<void> {
    const attachment = await this.#bringUp()
    this.#attached = Promise.resolve(attachment)
    void this.#keepRunning(attachment)
  }

  async restart(): Promise<void> {
    const attachment = await this.#attached
    this.#exitIsWanted = true
    if (!attachment) return
    await terminate(attachment.pid)
    // It may have had to be killed.
    this.#aftercare?.lost(attachment.pid, true)
  }

  /** Stops watching, and leaves the process running. */
  release(): void {
    this.#release.abort()
  }

  async stop(): Promise<void> {
    this.release()
    await this.restart()
    await this.#aftercare?.handBack()
  }

  async #bringUp(): Promise<Attachment> {
    const message = this.#launch()
    const client = this.#context.client(hostService(this.#name))
    const found = await client
      .describe(undefined, { signal: AbortSignal.timeout(pingTimeoutMs) })
      .catch(() => undefined)
    this.adopted = found?.launchId === message.launchId
    if (!this.adopted) {
      // One that does not answer may still be starting or ending, and two must never run at once.
      const earlier = found?.pid ?? findProcess(message.options.dataDir, this.#name)
      if (earlier) await terminate(earlier)
      await this.#aftercare?.beforeLaunch()
      this.#exitIsWanted = false
      await launch(this.#name, message, (cause) =>
        this.#context.log.info({ process: this.#name, cause }, 'a process ended'),
      )
    }
    await this.#aftercare?.handBack()
    return attach(this.#context, this.#name, this.#reconciler, this.#release.signal)
  }

  async #keepRunning(first: Attachment): Promise<void> {
    const { signal } = this.#release
    let attachment: Attachment | undefined = first
    for (let wait = firstRestartMs; ; wait = Math.min(longestRestartMs, wait * 2)) {
      const since = performance.now()
      if (attachment) await this.#watch(attachment)
      if (performance.now() - since > stableMs || this.#exitIsWanted) wait = firstRestartMs
      this.#attached = Promise.resolve(signal.aborted ? attachment : undefined)
      await delay(wait, undefined, { signal }).catch(() => undefined)
      if (signal.aborted) return
      this.#attached = this.#bringUp().catch((error: unknown) => {
        this.#context.log.error({ err: error, process: this.#name }, 'a process did not start')
        return undefined
      })
      attachment = await this.#attached
    }
  }

  async #watch({ pid, lost }: Attachment): Promise<void> {
    // A PLC process that does not answer may still be cycling, so it has a guard that looks closer.
    const pinging = this.#name === 'sandbox' ? setInterval(() => void this.#killIfStuck(pid), pingEveryMs) : undefined
    await lost
    clearInterval(pinging)
    if (this.#release.signal.aborted || this.#exitIsWanted) return
    this.#aftercare?.lost(pid, false)
    this.#context.log.warn({ process: this.#name }, 'a process stopped and is started again')
    const message = `the ${this.#name} process stopped and is started again`
    this.#context.notify({
      name: 'Arp.Agent.ProcessStopped',
      sender: 'Arp.Agent',
      severity: 'Error',
      message,
      payload: { process: this.#name },
    })
  }

  async #killIfStuck(pid: number): Promise<void> {
    const signal = AbortSignal.timeout(pingTimeoutMs)
    await this.#context
      .client(hostService(this.#name))
      .ping(undefined, { signal })
      .catch(() => undefined)
    if (signal.aborted) await terminate(pid, 'SIGKILL')
  }
}
