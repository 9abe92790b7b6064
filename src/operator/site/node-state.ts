import { type Part, partKey } from '../../protocol/part.ts'
import type { PartReport } from '../../protocol/report.ts'
import type { BriefReport, Hello } from '../../protocol/services/hub.ts'
import { RpcPeer } from '../../rpc/peer.ts'
import { type IndexedPlan, Profile } from './profile.ts'
import { Rivals } from './rivals.ts'
import { SharedPlans } from './shared-plans.ts'

const plansRemembered = 8

/** What an agent was admitted for: an EdgeNode, a key, and the join that its certificate stems from. */
export interface Controller {
  readonly uid: string
  readonly key: string
  readonly serial: number
}

/** The hub's end of an agent's connection. */
export interface NodeSession extends Controller {
  readonly peer: RpcPeer
  /** Names the agent's process, if it has said so. */
  instance?: string
  send(directive: string): void
}

/** All that the operator knows of one node. It lives in memory only; an agent tells it again when it connects. */
export class NodeState {
  session: NodeSession | undefined
  /** The controller that all this is known of, also while it is away. */
  controller: Controller | undefined
  readonly rivals = new Rivals()
  hello: Hello | undefined
  report: BriefReport | undefined
  /** The plan that the report speaks of. */
  reportedPlan: IndexedPlan | undefined
  /** Equal for nodes whose parts are in the same state. */
  signature = ''
  /** What its directive was made from, and so all that it may fetch. */
  profile: Profile | undefined
  /** On the monotonic clock. */
  absentSince: number
  behindSince: number | undefined
  #sent: string | undefined
  #exceptions = new Map<string, PartReport>()
  readonly #plans = new Map<string, IndexedPlan>()

  readonly #shared: SharedPlans

  constructor(absentSince: number, shared: SharedPlans) {
    this.absentSince = absentSince
    this.#shared = shared
  }

  connect(session: NodeSession, hello: Hello): void {
    this.session?.peer.close('another agent has connected as this node')
    this.session = session
    this.controller = { uid: session.uid, key: session.key, serial: session.serial }
    this.hello = hello
    this.#sent = undefined
  }

  disconnect(session: NodeSession): void {
    if (this.session !== session) return
    this.session = undefined
    this.absentSince = performance.now()
  }

  record({ plan, ...report }: BriefReport): void {
    this.report = report
    if (plan && !this.#plans.has(plan.hash)) this.#remember(this.#shared.of(plan))
    this.reportedPlan = this.#plans.get(report.planHash ?? '')
    this.#exceptions = new Map(report.parts.map((part) => [partKey(part), part]))
    this.signature = `${this.reportedPlan?.plan.hash}${report.parts.length > 0 ? JSON.stringify(report.parts) : ''}`
  }

  /** How a part stands on the node, if the node has it. */
  part(key: string): PartReport | undefined {
    const entry = this.reportedPlan?.entries.get(key)
    if (this.#exceptions.has(key) || !entry || entry.action === 'hold') return this.#exceptions.get(key)
    return {
      kind: entry.kind,
      name: entry.name,
      hash: entry.hash,
      runningHash: entry.hash,
      state: 'Running',
      findings: [],
    }
  }

  /** Its install step for this version is over. */
  hasInstalled(part: Part): boolean {
    const entry = this.reportedPlan?.entries.get(partKey(part))
    const found = this.part(partKey(part))
    if (entry?.action === 'run' && entry.hash === part.hash) return true
    return found?.runningHash === part.hash || (found?.hash === part.hash && found.state === 'Installed')
  }

  /** Sends a directive unless it was the last one. `text` is called only then. */
  direct(id: string, text: () => string, plan?: IndexedPlan): void {
    if (!this.session || this.#sent === id) return
    this.#sent = id
    if (plan) this.#remember(plan)
    this.session.send(text())
  }

  #remember(plan: IndexedPlan): void {
    this.#plans.delete(plan.plan.hash)
    this.#plans.set(plan.plan.hash, plan)
    const oldest = this.#plans.keys().find((hash) => hash !== this.report?.planHash)
    if (oldest && this.#plans.size > plansRemembered) this.#plans.delete(oldest)
  }
}
