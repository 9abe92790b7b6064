import * as z from 'zod/mini'
import { call, stream } from '../../rpc/service.ts'
import { defineService } from '../define-service.ts'
import type { Part } from '../part.ts'
import { hashesOf, type Plan } from '../plan.ts'
import type { NodeReport } from '../report.ts'
import { trialPhases, type TrialReport } from '../rollout.ts'

const text = (most: number): z.ZodMiniString<string> => z.string().check(z.maxLength(most))
const word = z.string().check(z.regex(/^[A-Za-z][\w.-]{0,127}$/))
const name = text(300)
const digest = text(64)
const list = <T extends z.ZodMiniType>(item: T, most: number): z.ZodMiniArray<T> =>
  z.array(item).check(z.maxLength(most))

const maxParts = 100_000
const entry = z.union([
  z.object({ kind: word, name, action: z.enum(['run', 'install']), hash: digest }),
  z.object({ kind: word, name, action: z.literal('hold') }),
])

const hello = z.object({
  agentVersion: text(64),
  capacity: z.object({ cpus: z.int(), memoryMb: z.int(), architecture: text(32) }),
})
export type Hello = z.infer<typeof hello>

/** Tells apart two agents that have one key: an id that is new with each process, and the machine in words. */
const caller = z.object({ instance: z.optional(text(64)), host: z.optional(text(200)) })
export type Caller = z.infer<typeof caller>

const finding = z.object({
  severity: z.enum(['error', 'warning']),
  reason: word,
  message: z.string(),
  resource: z.optional(z.object({ kind: word, name })),
  permanent: z.optional(z.boolean()),
})
const partReport = z.object({
  kind: word,
  name,
  hash: digest,
  state: z.enum(['Applying', 'Installed', 'Running', 'Failed', 'Removing']),
  runningHash: z.optional(digest),
  findings: list(finding, 1000),
})
const count = z.optional(z.int().check(z.gte(0)))
const attention = z.object({
  lostDeviceCount: count,
  lostDevices: z.optional(list(z.string(), 100)),
  activeAlarms: count,
})
const report = z.object({
  planHash: z.optional(digest),
  limitsAccess: z.optional(z.boolean()),
  plan: z.optional(z.object({ hash: digest, entries: list(entry, maxParts) })),
  parts: list(partReport, maxParts),
  status: z.optional(z.object({ plc: z.optional(z.unknown()), attention: z.optional(attention) })),
  conditions: z.optional(
    list(
      z.object({ type: word, status: z.enum(['True', 'False', 'Unknown']), reason: word, message: z.string() }),
      100,
    ),
  ),
  trial: z.optional(
    z.object({
      revision: digest,
      phase: z.enum(trialPhases),
      breach: z.optional(z.object({ gate: name, value: z.string() })),
    }),
  ),
})

/** To keep a fleet's traffic small, `parts` leaves out each part that runs as its plan says, with nothing to tell. */
export interface BriefReport extends NodeReport {
  trial?: TrialReport
  /** The plan that `planHash` names, unless this connection has carried it already. */
  plan?: Plan
}

export function briefReport(full: NodeReport, plan: Plan | undefined): NodeReport {
  const planned = new Set(plan && hashesOf(plan))
  const parts = full.parts.filter(
    ({ state, hash, findings }) => state !== 'Running' || findings.length > 0 || !planned.has(hash),
  )
  return { ...full, parts }
}

const nodeEvent = z.object({ reason: text(200), message: text(2000) })
export type NodeEvent = z.infer<typeof nodeEvent>

/** What an agent may ask. The hub knows the node by its certificate, so no call names one. */
export const hubService = defineService('hub', 'hub', {
  hello: call<Hello & Caller, void>('local', z.extend(hello, caller.shape)),
  /** Each `Directive` as JSON text, which is made once for all nodes that share it. They follow the first report. */
  directives: stream<void, string>(),
  report: call<BriefReport, void>('local', report as unknown as { parse: (value: unknown) => BriefReport }),
  parts: call<{ hashes: string[] }, Part[]>('local', z.object({ hashes: list(digest, maxParts) })),
  blob: stream<{ hash: string; offset: number }, Uint8Array>(
    'local',
    z.object({ hash: digest, offset: z.int().check(z.gte(0)) }),
  ),
  renew: call<{ request: string }, string>('local', z.object({ request: text(8192) })),
  event: call<NodeEvent, void>('local', nodeEvent),
})

export const hubLinkService = defineService('hub-link', 'agent', {
  /** Whether a new connection reaches the hub. */
  probe: call<void, boolean>(),
  report: call<unknown, BriefReport>('read', z.optional(z.unknown())),
})
