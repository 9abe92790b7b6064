import { givesAccess } from '../../protocol/access/limits.ts'
import { partKey } from '../../protocol/part.ts'
import { plcSettingsPart } from '../../protocol/parts/plc-settings.ts'
import type { Finding, PartReport } from '../../protocol/report.ts'
import type { Breach, HealthGates } from '../../protocol/rollout.ts'
import { plcService } from '../../protocol/services/plc.ts'
import { errorMessage } from '../../resources/error-message.ts'
import type { Client } from '../../rpc/service.ts'
import type { NodeAgent } from '../node-agent.ts'
import { missedBetween, missedByTask } from './missed-cycles.ts'
import { readPort, type Standing, tolerance, worsened, worsenedPort } from './standing.ts'

const errorOf = ({ findings }: PartReport): Finding | undefined => findings.find(({ severity }) => severity === 'error')

/** Judges a plan on trial by what the node itself can see. Only what is worse than before the change counts. */
export class GateWatch {
  readonly #agent: NodeAgent
  readonly #gates: HealthGates
  readonly #before: Standing
  readonly #plc: Client<typeof plcService.methods>
  #counts: Map<string, number> | undefined
  #countingSince: number | undefined
  #missed = 0

  constructor(agent: NodeAgent, gates: HealthGates, before: Standing = { parts: [], ports: [], missedPerSecond: 0 }) {
    this.#agent = agent
    this.#gates = gates
    this.#before = before
    this.#plc = agent.context.client(plcService)
  }

  /** The parts that do not run as planned yet, with their new errors; first those that can say why. */
  laggards(phase: 'Applying' | 'Soaking'): PartReport[] {
    // Access may be taken away at any time, and that is no part of the change.
    const isNarrowing = (part: PartReport): boolean => phase === 'Soaking' && givesAccess(part) && !errorOf(part)
    return this.#agent
      .report()
      .parts.filter(({ kind }) => kind !== plcSettingsPart.kind)
      .flatMap((part) => worsened(part, this.#before) ?? [])
      .filter((part) => !isNarrowing(part))
      .sort((a, b) => Number(!errorOf(a)) - Number(!errorOf(b)))
  }

  /** While parts still start, only a failure that cannot pass counts. */
  async breach(phase: 'Applying' | 'Soaking'): Promise<Breach | undefined> {
    for (const part of this.laggards(phase)) {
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
    const counts = await missedByTask(this.#plc)
    this.#missed += missedBetween(this.#counts ?? counts, counts)
    this.#counts = counts
    // Misses come in bursts, so the usual ones are counted a second ahead.
    const seconds = (performance.now() - (this.#countingSince ??= performance.now())) / 1000 + 1
    const usual = this.#before.missedPerSecond * seconds * tolerance
    return this.#missed > limit + usual ? { gate: 'maxMissedCycles', value: String(this.#missed) } : undefined
  }

  async #portOutOfBounds(): Promise<Breach | undefined> {
    for (const gate of this.#gates.ports) {
      const reading = await readPort(this.#plc, gate.port).catch(errorMessage)
      const before = this.#before.ports.find(({ port }) => port === gate.port)
      const value = typeof reading === 'string' ? reading : worsenedPort(gate, reading, before)
      if (value !== undefined) return { gate: `port ${gate.port}`, value }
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
