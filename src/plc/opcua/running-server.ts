import { isDeepStrictEqual } from 'node:util'
import { Worker } from 'node:worker_threads'
import { PortError } from '../../ports/port-error.ts'
import type { OpcUaContent } from '../../protocol/parts/opc-ua-server.ts'
import type { Finding } from '../../protocol/report.ts'
import { accessService } from '../../protocol/services/access.ts'
import { type Alarm, alarmsService } from '../../protocol/services/alarms.ts'
import { historyService } from '../../protocol/services/history.ts'
import type { Assignment } from '../../protocol/services/plc.ts'
import { errorCode } from '../../resources/error-message.ts'
import { ServiceTable, clientOf } from '../../rpc/dispatcher.ts'
import { RpcPeer } from '../../rpc/peer.ts'
import { portChannel } from '../../rpc/port-channel.ts'
import type { Client } from '../../rpc/service.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import type { AlarmTable } from '../alarms/alarm-table.ts'
import type { Plc } from '../plc.ts'
import type { Qualities } from '../quality/qualities.ts'
import { providedVariables } from './provided-variables.ts'
import { serverHostService, serverThreadService, type WriteOutcome } from './thread-services.ts'

const maxVariables = 20_000
const maxAlarms = 1000
const loggedLookUpMs = 2000

export interface Surroundings {
  context: HostContext
  plc: Plc
  qualities: Qualities
  alarms: AlarmTable
  onFindings: () => void
}

async function write(plc: Plc, assignments: Assignment[]): Promise<WriteOutcome[]> {
  const outcomes = assignments.map((assignment): WriteOutcome => {
    try {
      plc.checkWrite(assignment)
      return 'Good'
    } catch (error) {
      if (!(error instanceof PortError)) throw error
      return error.code === 'Invalid'
        ? 'BadOutOfRange'
        : error.code === 'Forbidden'
          ? 'BadNotWritable'
          : 'BadNodeIdUnknown'
    }
  })
  await plc.write(assignments.filter((_each, index) => outcomes[index] === 'Good'))
  return outcomes
}

/** One server on a thread of its own, so that neither its cryptography nor its garbage holds up field I/O. */
export class RunningServer {
  content: OpcUaContent
  /** Resolves with the cause. */
  readonly ended: Promise<string>
  readonly #around: Surroundings
  readonly #peer: RpcPeer
  readonly #thread: Client<typeof serverThreadService.methods>
  readonly #findings = new Map<string, Finding>()
  readonly #alarmIds = new Set<string>()
  #shown: { project: unknown; logged: Set<string> } | undefined

  constructor(content: OpcUaContent, around: Surroundings) {
    const { context, plc, qualities } = around
    const services = new ServiceTable()
      .serve(accessService, context.client(accessService))
      .serve(alarmsService, context.client(alarmsService))
      .serve(historyService, context.client(historyService))
      .serve(serverHostService, {
        read(paths) {
          const { refs } = plc.reader(paths)
          return { values: plc.read(refs), qualities: qualities.of(refs) }
        },
        write: (assignments) => write(plc, assignments),
        notify: (notification) => context.notify({ ...notification, sender: 'OpcUaServer' }),
        setTrustsNobody: (isSo) =>
          this.#warn(
            isSo,
            'NoClientTrusted',
            'no client certificate is trusted; name a trustStore, or set trustAllWhenEmpty',
          ),
        log: (text) => context.log.debug({ text }, 'the OPC UA stack reports'),
      })
    const worker = new Worker(new URL('server-thread.ts', import.meta.url), {
      resourceLimits: { maxOldGenerationSizeMb: 768, maxYoungGenerationSizeMb: 16 },
    })
    this.content = content
    this.#around = around
    this.#peer = new RpcPeer(portChannel(worker), services)
    this.#thread = clientOf(serverThreadService, this.#peer)
    this.ended = this.#peer.closed
  }

  get findings(): Finding[] {
    return [...this.#findings.values()]
  }

  /** `vacate` frees the port, and is called as late as can be. */
  async start(vacate?: () => Promise<void>): Promise<void> {
    const { name, namespace, dataDir, listenAddress } = this.#around.context.options
    try {
      await this.#thread.prepare({ content: this.content, node: { name, namespace, dataDir, listenAddress } })
      await this.#follow()
      await vacate?.()
      await this.#thread.listen()
    } catch (error) {
      this.#peer.close()
      throw error
    }
  }

  /** Sessions of clients that are still trusted go on. */
  async setTrust(trust: OpcUaContent['trust']): Promise<void> {
    await this.#thread.setTrust(trust)
    this.content = { ...this.content, trust }
  }

  async close(): Promise<void> {
    await this.#thread.close(undefined, { signal: AbortSignal.timeout(3000) }).catch(() => undefined)
    this.#peer.close()
  }

  async #follow(): Promise<void> {
    const { plc, alarms, context } = this.#around
    const report = (error: unknown): void => {
      if (errorCode(error) !== 'Unavailable')
        context.log.warn({ err: error }, 'the OPC UA address space was not updated')
    }
    const showVariables = (): void => void this.#showVariables().catch(report)
    const showAlarm = (alarm: Alarm): void => void this.#showAlarms([alarm]).catch(report)
    const timer = setInterval(showVariables, loggedLookUpMs)
    plc.events.on('project', showVariables)
    alarms.changes.on('change', showAlarm)
    void this.ended.then(() => {
      clearInterval(timer)
      plc.events.off('project', showVariables)
      alarms.changes.off('change', showAlarm)
    })
    await Promise.all([this.#showAlarms(alarms.list()), this.#showVariables()])
  }

  async #showVariables(): Promise<void> {
    const { plc, context } = this.#around
    const sessions = await context
      .client(historyService)
      .sessions()
      .catch(() => [])
    const logged = new Set(sessions.flatMap(({ variables }) => variables.map(({ name }) => name)))
    const { project } = plc
    if (this.#shown && this.#shown.project === project && isDeepStrictEqual(this.#shown.logged, logged)) return
    this.#shown = { project, logged }
    const all = project
      ? [...providedVariables(project, this.content.portsToProvide, logged).take(maxVariables + 1)]
      : []
    this.#warn(
      all.length > maxVariables,
      'AddressSpaceFull',
      `only the first ${maxVariables} variables are shown; expose fewer`,
    )
    await this.#thread.showVariables(all.slice(0, maxVariables))
  }

  #showAlarms(alarms: Alarm[]): Promise<void> {
    for (const { id } of alarms) if (this.#alarmIds.size < maxAlarms) this.#alarmIds.add(id)
    const shown = alarms.filter(({ id }) => this.#alarmIds.has(id))
    for (const { id, renamedTo } of shown) if (renamedTo !== undefined) this.#alarmIds.delete(id)
    if (shown.length < alarms.length)
      this.#warn(true, 'AddressSpaceFull', `only the first ${maxAlarms} alarms are shown; declare fewer`)
    return this.#thread.showAlarms(shown)
  }

  #warn(holds: boolean, reason: Finding['reason'], message: string): void {
    if (holds === this.#findings.has(message)) return
    if (holds) this.#findings.set(message, { severity: 'warning', reason, message })
    else this.#findings.delete(message)
    this.#around.onFindings()
  }
}
