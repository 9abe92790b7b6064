import type { PlanEntry } from '../../protocol/plan.ts'
import type { HealthGates, TrialReport } from '../../protocol/rollout.ts'
import { isUnheard, type NodeView } from '../site/assess-resources.ts'
import { clipped, timestamp, type Verdict } from '../status/conditions.ts'
import { rolloutAnnotations } from './annotations.ts'
import { obstacleTo } from './obstacles.ts'
import { gatesOf, hasDeclaredPlan, plansOf, type Progress, progressOf, type Rollout } from './progress.ts'
import { wavesOf } from './waves.ts'

/** A directive without its plan. `settings` stand in for the declared ones. */
export type Governance =
  | { action: 'run' }
  /** `sparesAccess` is for where what is declared may be incomplete, so that an absent User proves nothing. */
  | { action: 'keep'; sparesAccess?: boolean; settings?: PlanEntry[] }
  | { action: 'return'; revision: string; settings?: PlanEntry[] }
  | { action: 'try'; revision: string; gates: HealthGates }

const nameOf = (node: NodeView): string => node.object.metadata.name

function hasPassed(node: NodeView): boolean {
  const phase = node.state.report?.trial?.phase
  return hasDeclaredPlan(node) && phase !== 'Waiting' && phase !== 'Applying' && phase !== 'Soaking'
}

/** One Rollout in one pass. */
export class Wavefront {
  readonly waves: NodeView[][]
  readonly progress: Progress
  readonly #nodes: readonly NodeView[]
  readonly #gates: HealthGates
  readonly #obstacle: Verdict | undefined
  /** Half of a change is no revision, and no node may try it. */
  readonly #hold: Verdict | undefined

  constructor(
    rollout: Rollout,
    nodes: readonly NodeView[],
    earlier: Partial<Progress> | undefined,
    grantsMore: boolean | undefined,
  ) {
    const withheld = nodes.find(({ held }) => held)?.withheld
    this.#hold = withheld && { ...withheld, state: 'Waiting' }
    const progress = (this.progress = progressOf(rollout, nodes, earlier, grantsMore))
    this.#nodes = nodes
    this.#gates = gatesOf(rollout.spec)
    this.#obstacle = this.#hold ?? obstacleTo(rollout, nodes)
    if (rollout.metadata.annotations?.[rolloutAnnotations.undo] === progress.revision) progress.phase = 'Undone'
    this.waves = this.#formWaves(rollout)
    if (progress.waves && !this.#isStopped) this.#advance()
    if (this.#isStopped && !this.#hold) progress.rejectedPlans ??= plansOf(nodes)
  }

  get verdict(): Verdict {
    const { phase, wave, breach } = this.progress
    const stalled = (what: string): Verdict => ({
      state: 'Stalled',
      reason: 'RolledBack',
      message: `${what}; change it, or try it again with "edgewright rollout retry"`,
    })
    if (this.#hold) return this.#hold
    if (phase === 'Undone') return stalled('the change was undone')
    if (breach) {
      const returned = phase === 'RolledBack' ? `wave ${wave}` : 'that node'
      return stalled(`${breach.node} breached ${breach.gate} (${breach.value}), so ${returned} returned`)
    }
    if (this.#nodes.length === 0)
      return { state: 'Waiting', reason: 'NoNodeSelected', message: 'it governs no EdgeNode; check spec.nodeSelector' }
    if (this.#obstacle?.state === 'Stalled') return this.#obstacle
    if (phase === 'Completed') return { state: 'Ready', reason: 'Completed', message: 'every wave has passed' }
    return this.#obstacle ?? { state: 'Waiting', reason: 'Progressing', message: this.#describeWave() }
  }

  /** Why nodes lack the change, if this Rollout is the cause. */
  get hindrance(): Verdict | undefined {
    const { verdict } = this
    return verdict.state === 'Ready' ? this.#obstacle : verdict
  }

  /** `wave` counts from 1. */
  governance(node: NodeView, wave: number): Governance {
    const { revision, phase, wave: present, waves } = this.progress
    if (phase === 'Undone' || (phase === 'RolledBack' && wave >= present)) return { action: 'return', revision }
    if (this.#hold) return { action: 'keep' }
    const trial = this.#trialOf(node)
    // A node that has never run anything has nothing to lose, and nothing to return to.
    if (!this.#isStopped && node.state.report && !node.state.report.planHash) return { action: 'run' }
    const hasBegun = trial !== undefined && trial.phase !== 'Waiting'
    const isItsTurn = waves && (wave <= present || phase === 'Completed')
    const mayBegin = isItsTurn && !this.#isStopped && !this.#obstacle
    return hasBegun || mayBegin ? { action: 'try', revision, gates: this.#gates } : { action: 'keep' }
  }

  get #isStopped(): boolean {
    return this.progress.phase === 'Undone' || this.progress.breach !== undefined
  }

  #trialOf({ state }: NodeView): TrialReport | undefined {
    return state.report?.trial?.revision === this.progress.revision ? state.report.trial : undefined
  }

  /** The first nodes are picked at the last moment, and among those that can show whether the change is good. */
  #formWaves({ spec }: Rollout): NodeView[][] {
    const [nodes, { progress }] = [this.#nodes, this]
    const isAffected = (node: NodeView): boolean =>
      node.state.session !== undefined &&
      node.state.report?.planHash !== undefined &&
      (!hasPassed(node) || this.#trialOf(node) !== undefined)
    const candidates = new Set(progress.waves ? [] : nodes.filter(isAffected))
    if (!progress.waves) {
      if (this.#isStopped || this.#hold || nodes.some(isUnheard)) return [[...nodes]]
      progress.phase = candidates.size > 0 ? 'Progressing' : 'Completed'
      if (candidates.size === 0 || this.#obstacle) return [[...nodes]]
      progress.waveStartTime = timestamp()
    }
    const waves = wavesOf(nodes, spec, progress.waves ? { earlier: progress.waves } : { candidates })
    progress.waves = waves.map(({ members, picked }) => ({ size: members.length, nodes: picked }))
    return waves.map(({ members }) => members)
  }

  #advance(): void {
    const { progress, waves } = this
    for (const node of this.#nodes) {
      const breach = this.#trialOf(node)?.breach
      if (!breach) continue
      progress.breach = { node: nameOf(node), gate: breach.gate, value: clipped(breach.value) }
      // A latecomer's breach stops other latecomers, but does not take back what a fleet has run for weeks.
      if (progress.phase === 'Progressing') progress.phase = 'RolledBack'
      return
    }
    while (progress.phase === 'Progressing' && this.#awaited().length === 0) {
      if (progress.wave >= waves.length) progress.phase = 'Completed'
      else Object.assign(progress, { wave: progress.wave + 1, waveStartTime: timestamp() })
    }
  }

  /** A node that fell silent during its wave may be a victim of the change, so it is waited for; but not for good. */
  #awaited(): NodeView[] {
    const { wave, waveStartTime } = this.progress
    const members = this.waves[wave - 1] ?? []
    const ageMs = Date.now() - Date.parse(waveStartTime)
    const isOverdue = ageMs > this.#gates.timeoutMs + this.#gates.soakMs
    const hasWitness = wave >= this.waves.length || members.some((node) => this.#trialOf(node)?.phase === 'Passed')
    const wasAway = (node: NodeView): boolean => performance.now() - node.state.absentSince > ageMs
    return members.filter((node) => !hasPassed(node) && !(node.offline && hasWitness && (isOverdue || wasAway(node))))
  }

  #describeWave(): string {
    const { wave, waves } = this.progress
    if (!waves) return 'it waits for the nodes to report'
    const awaited = this.#awaited()
    const unsafe = awaited.find((node) => !node.offline && this.#trialOf(node)?.phase === 'Waiting')
    const away = awaited.find((node) => node.offline)
    const details = [
      unsafe && `${nameOf(unsafe)} waits for ${this.#gates.safeStatePort} to be true`,
      away && `${nameOf(away)} is offline`,
    ]
    return [`wave ${wave} of ${waves.length} is under way`, ...details.filter(Boolean)].join('; ')
  }
}
