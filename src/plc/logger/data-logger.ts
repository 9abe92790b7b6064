import { join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { Worker } from 'node:worker_threads'
import { takingTurns } from '../../pacing/turns.ts'
import { formatType } from '../../ports/types.ts'
import type { LoggerContent } from '../../protocol/parts/logger-session.ts'
import type { Finding } from '../../protocol/report.ts'
import { historyService } from '../../protocol/services/history.ts'
import { clientOf } from '../../rpc/dispatcher.ts'
import { RpcPeer } from '../../rpc/peer.ts'
import { portChannel } from '../../rpc/port-channel.ts'
import type { Client } from '../../rpc/service.ts'
import type { Feature } from '../../runtime/host-context.ts'
import { dataUsers } from '../../runtime/restored-data.ts'
import type { Recording } from '../control/recordings.ts'
import { Plc, plc } from '../plc.ts'
import { loggerService, type SessionRings } from './logger-service.ts'

interface Session {
  content: LoggerContent
  recordings: Recording[]
  rings?: SessionRings
}

const triggerCapacity = 10_000

const samplingOf = ({ sources, trigger }: LoggerContent): unknown => [sources, trigger?.task, trigger?.paths]

/** Ties the sessions to the tasks that sample for them, and to the thread that writes. */
export class DataLogger {
  onFindings: (part: string, findings: Finding[]) => void = () => undefined
  readonly #plc: Plc
  readonly #folder: string
  readonly #sessions = new Map<string, Session>()
  #thread: RpcPeer | undefined
  readonly #inTurn = takingTurns()

  constructor(plc: Plc, folder: string) {
    this.#plc = plc
    this.#folder = folder
    plc.events.on('project', () => this.#resume())
  }

  get history(): Client<typeof historyService.methods> | undefined {
    return this.#thread && clientOf(historyService, this.#thread)
  }

  apply(part: string, content: LoggerContent): Promise<void> {
    return this.#inTurn(() => this.#configure(part, content))
  }

  remove(part: string): Promise<void> {
    return this.#inTurn(() => this.#end(part))
  }

  /** No file is open while `work` runs, and nothing is recorded. */
  whileClosed(work: () => Promise<void>): Promise<void> {
    return this.#inTurn(async () => {
      const sessions = [...this.#sessions]
      try {
        for (const [part] of sessions) await this.#end(part)
        await work()
      } finally {
        for (const [part, { content }] of sessions) await this.#configure(part, content)
      }
    })
  }

  async close(): Promise<void> {
    await this.#plc.controller.shutDown()
    await Promise.all(Array.from(this.#sessions.keys(), (part) => this.remove(part)))
  }

  async #end(part: string): Promise<void> {
    const session = this.#sessions.get(part)
    this.#sessions.delete(part)
    await endRecordings(session)
    if (this.#thread) await clientOf(loggerService, this.#thread).close({ part })
    if (this.#sessions.size > 0) return
    this.#thread?.close()
    this.#thread = undefined
  }

  #resume(): void {
    this.#inTurn(async () => {
      for (const [part, { content }] of this.#sessions) await this.#configure(part, content)
    }).catch(() => undefined)
  }

  /** What the running project lacks of the session, if anything. */
  #lack({ sources, trigger }: LoggerContent): string | undefined {
    const { project } = this.#plc
    const task = [...sources, ...(trigger ? [trigger] : [])].find(
      (each) => !project?.definition.tasks.some(({ name }) => name === each.task),
    )?.task
    const column = sources
      .flatMap(({ columns }) => columns)
      .find(({ variable, type }) => {
        const ref = project?.directory.find(variable)
        return !ref || formatType(ref.type) !== type
      })
    return task
      ? `the task ${task}`
      : (column?.variable ?? trigger?.paths.find((path) => !project?.directory.find(path)))
  }

  async #configure(part: string, content: LoggerContent): Promise<void> {
    const before = this.#sessions.get(part)
    const lack = this.#lack(content)
    const goesOn = before?.rings && !lack && isDeepStrictEqual(samplingOf(before.content), samplingOf(content))
    if (goesOn && before.content === content && this.#thread) return
    const session: Session = goesOn
      ? { ...before, content }
      : lack
        ? { content, recordings: [] }
        : this.#record(content)
    this.#sessions.set(part, session)
    if (!goesOn) await endRecordings(before)
    // The tasks get their new rings in the controller's turn, and a session is not Ready before it records.
    await this.#plc.controller.inTurn(() => undefined)
    const message = `the project that runs on the node lacks ${lack}; recording goes on once it has it`
    if (lack || !before?.rings)
      this.onFindings(part, lack ? [{ severity: 'error', reason: 'VariableMissing', message }] : [])
    await clientOf(loggerService, this.#ensureThread()).configure({ part, content, rings: session.rings })
  }

  #record(content: LoggerContent): Session {
    const { sources, trigger } = content
    const sampled = sources.map(({ columns, ...source }) =>
      this.#plc.record({ ...source, paths: columns.map(({ variable }) => variable) }),
    )
    const judged =
      trigger &&
      this.#plc.record({ task: trigger.task, paths: trigger.paths, capacity: triggerCapacity + content.publishMs })
    const session: Session = {
      content,
      recordings: judged ? [...sampled, judged] : sampled,
      rings: { sources: sampled.map(({ ring }) => ring), trigger: judged?.ring },
    }
    // A recording that a change of the project has ended is made anew.
    void Promise.race(session.recordings.map(({ ended }) => ended)).then(() => {
      const current = [...this.#sessions.values()].find(({ recordings }) => recordings === session.recordings)
      if (current) current.rings = undefined
      if (current) this.#resume()
    })
    return session
  }

  #ensureThread(): RpcPeer {
    if (this.#thread) return this.#thread
    const worker = new Worker(new URL('logger-thread.ts', import.meta.url), {
      workerData: this.#folder,
      resourceLimits: { maxYoungGenerationSizeMb: 12 },
    })
    const thread = (this.#thread = new RpcPeer(portChannel(worker)))
    const follow = async (): Promise<void> => {
      for await (const { part, findings } of clientOf(loggerService, thread).findings()) this.onFindings(part, findings)
    }
    void follow().catch(() => {
      // A thread that was closed on purpose has lost nothing.
      if (this.#thread !== thread) return
      this.#thread = undefined
      for (const session of this.#sessions.values()) session.rings = undefined
      setTimeout(() => this.#resume(), 1000).unref()
    })
    return thread
  }
}

async function endRecordings(session: Session | undefined): Promise<void> {
  for (const recording of session?.recordings ?? []) recording.close()
  await Promise.all(session?.recordings.map(({ ended }) => ended) ?? [])
}

export const dataLogger: Feature<DataLogger> = async (context) => {
  const logger = new DataLogger(await context.use(plc), join(context.options.dataDir, 'datalogger'))
  context.onClose(() => logger.close())
  ;(await context.use(dataUsers)).add((_units, swap) => logger.whileClosed(swap))
  return logger
}
