import { pause } from '../../pacing/backoff.ts'
import { flawOf, markOf } from '../../ports/quality.ts'
import { partKey } from '../../protocol/part.ts'
import type { Finding, NodeReport, PartReport } from '../../protocol/report.ts'
import type { HealthGates } from '../../protocol/rollout.ts'
import { plcService } from '../../protocol/services/plc.ts'
import { formatRef } from '../../resources/resource.ts'
import type { Client } from '../../rpc/service.ts'
import type { NodeAgent } from '../node-agent.ts'
import type { MissedCycles } from './missed-cycles.ts'

interface Reading {
  port: string
  /** As text, since JSON has no NaN. */
  value: string
  /** Such as `stale`. */
  mark?: string
}

/** What was wrong with a node before a change. */
export interface Standing {
  /** Those that did not run, or had an error. */
  parts: PartReport[]
  ports: Reading[]
  missedPerSecond: number
}

/** What was beyond its gate already is worse once it is this many times as far beyond it. */
export const tolerance = 1.5
const settleWithinMs = 2000

const errorsOf = ({ findings }: PartReport): Finding[] => findings.filter(({ severity }) => severity === 'error')
const subjectOf = ({ resource }: Finding): string => (resource ? formatRef(resource) : '')

export const isChanging = ({ parts }: NodeReport): boolean => parts.some(({ state }) => state === 'Applying')

export async function readPort(plc: Client<typeof plcService.methods>, port: string): Promise<Reading> {
  const [found] = await plc.readWithQuality({ paths: [port] })
  const flaw = found && flawOf(found.quality)
  return { port, value: String(Number(found?.value)), mark: flaw && markOf(flaw) }
}

export async function standingOf(agent: NodeAgent, gates: HealthGates, missed: MissedCycles): Promise<Standing> {
  // A node that has just started does not know yet what is wrong with it.
  const patience = AbortSignal.timeout(settleWithinMs)
  while (isChanging(agent.report()) && !patience.aborted) await pause(50, patience)
  const plc = agent.context.client(plcService)
  // A port that cannot be read may be one that the change brings, so it gets no allowance.
  const ports = await Promise.all(gates.ports.map(({ port }) => readPort(plc, port).catch(() => [])))
  const missedPerSecond = gates.maxMissedCycles === undefined ? 0 : await missed.perSecond().catch(() => 0)
  const parts = agent.report().parts.filter((part) => part.state !== 'Running' || errorsOf(part).length > 0)
  return { parts, ports: ports.flat(), missedPerSecond }
}

function isKnown(finding: Finding, part: PartReport, earlier: PartReport): boolean {
  return errorsOf(earlier).some((known) => {
    if (subjectOf(known) !== subjectOf(finding)) return false
    // Whatever a lost device does next is no worse, and neither is a part's next failure while it stays the same.
    if (known.resource?.kind === 'IoDevice') return known.reason === finding.reason || known.reason === 'LinkLost'
    const isSameTrouble = known.reason === finding.reason && part.hash === earlier.hash
    return isSameTrouble || gistOf(known) === gistOf(finding)
  })
}

/** Line numbers and counts move with any edit. */
const gistOf = ({ reason, message }: Finding): string => `${reason} ${message.replaceAll(/\d+/g, '')}`

/** The part with only its new errors, unless it runs as planned or is no worse off than before. */
export function worsened(part: PartReport, before: Standing): PartReport | undefined {
  const earlier = before.parts.find((each) => partKey(each) === partKey(part))
  const findings = errorsOf(part).filter((finding) => !earlier || !isKnown(finding, part, earlier))
  const isStillDown = earlier?.hash === part.hash && earlier.state !== 'Running' && part.state !== 'Running'
  if (isStillDown) return undefined
  const isSettled = part.state === 'Running' || part.state === 'Failed'
  return isSettled && findings.length === 0 ? undefined : { ...part, findings }
}

/** What to tell of a port that breaches its gate, and did not before or less so. */
export function worsenedPort(
  { min = -Infinity, max = Infinity }: HealthGates['ports'][number],
  now: Reading,
  before: Reading | undefined,
): string | undefined {
  if (now.mark) return before?.mark ? undefined : `${now.value}, ${now.mark}`
  const [value, earlier] = [Number(now.value), Number(before?.value)]
  const lowest = earlier < min ? min - (min - earlier) * tolerance : min
  const highest = earlier > max ? max + (earlier - max) * tolerance : max
  return (value >= lowest && value <= highest) || now.value === before?.value ? undefined : now.value
}
