import type { AccessLimits } from '../protocol/access/limits.ts'
import type { Part } from '../protocol/part.ts'
import type { Plan, PlanEntry } from '../protocol/plan.ts'
import type { NodeReport } from '../protocol/report.ts'
import type { GatewayPorts } from '../protocol/services/agent.ts'
import type { Dispatcher } from '../rpc/dispatcher.ts'
import type { HostContext } from '../runtime/host-context.ts'

/** Where the parts and blobs that a node lacks come from. */
export interface PartSource {
  parts(hashes: string[]): Promise<Part[]>
  /** The bytes from `offset` on, so that a transfer resumes after a cut. */
  blob(hash: string, offset: number): AsyncIterable<Uint8Array>
}

/** A running node, as its link to the hub sees it. */
export interface NodeAgent {
  readonly context: HostContext
  /** Where the gateway listens. */
  readonly ports: GatewayPorts
  /** Fetches what is missing, checks it against its hashes, stores the plan and starts to apply it. */
  accept(plan: Plan, source: PartSource): Promise<void>
  /** Only fetches and stores a plan's parts, so that it can be accepted later with no link. */
  stock(plan: Plan, source: PartSource): Promise<void>
  /** Puts these in place of the stored plan's settings, also on a full disk. With `onlyStop`, only if they stop the PLC. */
  setSettings(settings: PlanEntry[], source: PartSource, options?: { onlyStop: boolean }): Promise<void>
  /** Takes whatever goes beyond `limits` out of all that the node runs or may go back to, also on a full disk. */
  restrict(limits: AccessLimits | undefined): void
  /** What is left of a kept plan, after the access that was taken away since. */
  restricted(kept: Plan): Plan
  /** The stored plan. */
  plan(): Plan | undefined
  /** Keeps the parts of these plans on disk, in place of those kept before, so that they can be accepted offline. */
  keep(plans: Plan[], options?: { besides: boolean }): void
  report(): NodeReport
  /** Calls back whenever the report has changed, and answers the means to stop. */
  onReport(listener: (report: NodeReport) => void): () => void
  /** Serves calls from the hub: only methods open to `read` or `write`, in whichever process has them. */
  readonly remote: Dispatcher
  close(): Promise<void>
}
