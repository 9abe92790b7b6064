import { describeFailures } from '../../field/failure-text.ts'
import type { NodeCondition } from '../../protocol/report.ts'
import type { NodeHealth } from '../../protocol/services/agent.ts'
import { plcOversightService } from '../../protocol/services/plc-oversight.ts'
import type { Fault } from '../../protocol/services/plc.ts'
import { EventQueue } from '../../rpc/event-queue.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { LatchFile } from '../../runtime/latch-file.ts'
import { findProcess } from '../../runtime/process-record.ts'
import { terminate } from './child-process.ts'
import { heartbeatEveryMs, HeartbeatWatch } from './heartbeat-watch.ts'
import type { OutputRescue } from './output-rescue.ts'
import type { Aftercare } from './supervisor.ts'

type Trouble = 'ProcessDown' | 'ProcessFrozen'

const causes: Record<Trouble, string> = {
  ProcessDown: 'the PLC process ended unexpectedly',
  ProcessFrozen: 'the PLC process stood still, and the agent ended it',
}
const frozen: Fault = { reason: 'ProcessFrozen', message: causes.ProcessFrozen }
/** The next process is there within seconds, and whoever looks at the node later should still hear of it. */
const shownForMs = 3_600_000

/** Watches the PLC process from outside, and stands in for it at the devices when it is frozen or gone. */
export class PlcGuard implements Aftercare {
  readonly #context: HostContext
  readonly #projectsInUse: () => string[]
  readonly #timer = setInterval(() => this.#look(), heartbeatEveryMs).unref()
  readonly #watchers = new Set<EventQueue<NodeHealth>>()
  #watch: HeartbeatWatch | undefined
  #endedPid: number | undefined
  #trouble: Trouble | undefined
  #latching: Promise<void> = Promise.resolve()
  #rescue: Promise<OutputRescue | undefined> | undefined
  #showing: NodeJS.Timeout | undefined

  /** `projectsInUse` are the hashes of the project that last ran, and of one that is being applied. */
  constructor(context: HostContext, projectsInUse: () => string[]) {
    this.#context = context
    this.#projectsInUse = projectsInUse
    context.onClose(() => clearInterval(this.#timer))
  }

  watchHealth(signal: AbortSignal): AsyncIterable<NodeHealth> {
    const queue = new EventQueue<NodeHealth>({ capacity: 1, signal, onEnd: () => this.#watchers.delete(queue) })
    this.#watchers.add(queue)
    queue.push({ plc: this.#trouble })
    return queue
  }

  lost(pid: number, wasWanted: boolean): void {
    if (this.#endedPid === pid) return
    this.#endedPid = pid
    if (!wasWanted) this.#announce('ProcessDown')
    this.#startRescue()
  }

  async beforeLaunch(): Promise<void> {
    await this.#latching
  }

  /** Two writers must not meet at a device, and its safe values go out before any logic runs again. */
  async handBack(): Promise<void> {
    const rescuing = this.#rescue
    const rescue = await rescuing
    const undelivered = (await rescue?.tried) ?? []
    rescue?.close()
    if (this.#rescue === rescuing) this.#rescue = undefined
    if (undelivered.length > 0)
      this.#context.log.error({ outputs: describeFailures(undelivered) }, 'safe values were not delivered')
    await this.#latching
  }

  #look(): void {
    const pid = findProcess(this.#context.options.dataDir, 'plc')
    if (pid === undefined || pid === this.#endedPid) return
    if (this.#watch?.pid !== pid)
      this.#watch = new HeartbeatWatch(pid, () => this.#context.client(plcOversightService).heartbeat())
    if (this.#watch.look()) return this.#end(pid)
    const { last } = this.#watch
    if (last && !last.isRestoring) this.#setTrouble(last.fault === 'ProcessFrozen' ? last.fault : undefined)
  }

  #end(pid: number): void {
    this.#endedPid = pid
    this.#context.log.error({ pid }, causes.ProcessFrozen)
    void terminate(pid, 'SIGKILL')
    this.#announce('ProcessFrozen')
    this.#startRescue()
    // The last heartbeat may be from before a start or a change, so it does not decide this.
    const projects = this.#projectsInUse()
    if (projects.length > 0) this.#latching = this.#latch(projects)
  }

  /** Its tasks missed their watchdog, so this is a fault like theirs. */
  async #latch(faultedProjects: string[]): Promise<void> {
    const file = new LatchFile(this.#context.options.dataDir)
    try {
      const latch = await file.read()
      if (latch.fault || latch.stop) return
      file.mark()
      await file.write({ ...latch, fault: frozen, faultedProjects })
    } catch (error) {
      this.#context.log.error({ err: error }, 'the fault of the PLC cannot be stored')
    }
  }

  #startRescue(): void {
    const before = this.#rescue
    this.#rescue = import('./output-rescue.ts')
      .then(async ({ rescueOutputs }) => {
        ;(await before)?.close()
        return rescueOutputs(this.#context.options.dataDir)
      })
      .catch((error: unknown) => {
        this.#context.log.error({ err: error }, 'the outputs cannot be made safe')
        return undefined
      })
  }

  #announce(trouble: Trouble): void {
    this.#setTrouble(trouble)
    const message = `${causes[trouble]}; the agent sends the devices their safe values, and starts another`
    const condition: NodeCondition = { type: 'PlcProcessLost', status: 'True', reason: trouble, message }
    this.#context.setFacts('plc-guard', { conditions: [condition] })
    clearTimeout(this.#showing)
    this.#showing = setTimeout(() => this.#context.setFacts('plc-guard', {}), shownForMs).unref()
  }

  #setTrouble(trouble: Trouble | undefined): void {
    if (trouble === this.#trouble) return
    this.#trouble = trouble
    for (const watcher of this.#watchers) watcher.push({ plc: trouble })
  }
}
