import { partKey } from '../../protocol/part.ts'
import { plcSettingsPart } from '../../protocol/parts/plc-settings.ts'
import type { Finding, PartReport } from '../../protocol/report.ts'
import type { Breach, HealthGates } from '../../protocol/rollout.ts'
import type { Client } from '../../protocol/service.ts'
import { plcService } from '../../protocol/services/plc.ts'
import { errorMessage } from '../../resources/error-message.ts'
import type { NodeAgent } from '../node-agent.ts'

const errorOf = ({ findings }: PartReport): Finding | undefined => findings.find(({ severity }) => severity === 'error')

/** Judges a plan on trial by what the node itself can see. */
export class GateWatch {
  readonly #agent: NodeAgent
  readonly #gates: HealthGates
  readonly #plc: Client<typeof plcService.methods>
  #missedBefore: Map<string, number> | undefined
  #missed = 0

  constructor(agent: NodeAgent, gates: HealthGates) {
    this.#agent = agent
    this.#gates = gates
    this.#plc = agent.context.client(plcService)
  }

  /** The parts that do not run as planned yet; first those that can say why. */
  laggards(): PartReport[] {
    return this.#agent
      .report()
      .parts.filter(({ kind }) => kind !== plcSettingsPart.kind)
      .filter((part) => part.state !== 'Running' || errorOf(part))
      .sort((a, b) => Number(!errorOf(a)) - Number(!errorOf(b)))
  }

  /** While parts still start, only a failure that cannot pass counts. */
  async breach(phase: 'Applying' | 'Soaking'): Promise<Breach | undefined> {
    for (const part of this.laggards()) {
      const finding = errorOf(part)
      const isFault = ['WatchdogExpired', 'ProgramException', 'OutOfMemory', 'ProcessFrozen'].includes(
        finding?.reason ?? '',
      )
      if (finding && isFault) return { gate: finding.reason, value: finding.message }
      if (phase === 'Soaking' || finding?.permanent) return notReady(part)
    }
    if (phase === 'Applying') return undefined
    return (await this.#missedCycles()) ?? this.#portOutOfBounds()
  }

  async #missedCycles(): Promise<Breach | undefined> {
    const limit = this.#gates.maxMissedCycles
    if (limit === undefined) return undefined
    const counts = new Map((await this.#plc.statistics(undefined)).map((task) => [task.name, task.missedCycles]))
    for (const [task, count] of counts) this.#missed += Math.max(0, count - (this.#missedBefore?.get(task) ?? count))
    this.#missedBefore = counts
    return this.#missed > limit ? { gate: 'maxMissedCycles', value: String(this.#missed) } : undefined
  }

  async #portOutOfBounds(): Promise<Breach | undefined> {
    for (const { port, min = -Infinity, max = Infinity } of this.#gates.ports) {
      const value = await this.#plc.read({ paths: [port] }).then(([found]) => Number(found), errorMessage)
      if (typeof value === 'string' || !(value >= min && value <= max))
        return { gate: `port ${port}`, value: String(value) }
    }
    return undefined
  }
}

/** A node whose PLC does not run has nothing to wait for, and could otherwise never be mended. */
export async function safeStateOf(
  { context }: NodeAgent,
  { safeStatePort }: HealthGates,
): Promise<'safe' | 'unsafe' | 'unreadable'> {
  if (!safeStatePort) return 'safe'
  const plc = context.client(plcService)
  try {
    if ((await plc.status(undefined)).state !== 'Running') return 'safe'
    return (await plc.read({ paths: [safeStatePort] }))[0] === true ? 'safe' : 'unsafe'
  } catch {
    return 'unreadable'
  }
}

export function notReady(part: PartReport): Breach {
  return { gate: 'Ready', value: `${partKey(part)}: ${errorOf(part)?.message ?? `it is still ${part.state}`}` }
}
