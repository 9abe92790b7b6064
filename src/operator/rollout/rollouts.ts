import type { StoredObject } from '../../kube/api-object.ts'
import type { HealthGates, TrialReport } from '../../protocol/rollout.ts'
import { contentHash } from '../../resources/content-hash.ts'
import { milliseconds } from '../../resources/duration.ts'
import { errorMessage } from '../../resources/error-message.ts'
import type { Specs, Statuses } from '../../resources/generated/kinds.ts'
import { formatRef, group, type Resource, selects } from '../../resources/resource.ts'
import type { NodeView } from '../site/assess-resources.ts'
import { clipped, timestamp, type Verdict } from '../status/conditions.ts'
import { StatusWriter } from '../status/status-writer.ts'
import { isInWindow, wavesOf } from './waves.ts'

type Rollout = Resource<'Rollout'> & StoredObject
type Progress = Pick<Statuses['Rollout'], 'breach'> &
  Required<Pick<Statuses['Rollout'], 'revision' | 'phase' | 'wave' | 'waveStartTime'>>

/** A directive without its plan. */
export type Governance =
  | { action: 'run' }
  | { action: 'keep' }
  | { action: 'return'; revision: string }
  | { action: 'try'; revision: string; gates: HealthGates }

/** Holds the revision that a user has undone. */
export const undoAnnotation = `${group}/undo`
/** Any new value lets a change that was taken back be tried again. */
export const retryAnnotation = `${group}/retry`

const recheckMs = 5000

function gatesOf({ timeout, soakTime, safeStatePort, healthGates }: Specs['Rollout']): HealthGates {
  return { timeoutMs: milliseconds(timeout), soakMs: milliseconds(soakTime), safeStatePort, ports: [], ...healthGates }
}

function revisionOf({ metadata, spec }: Rollout, nodes: readonly NodeView[]): string {
  const plans = [...new Set(nodes.map(({ profile }) => profile.finalPlan.plan.hash))].sort()
  return contentHash([plans, gatesOf(spec), metadata.annotations?.[retryAnnotation]]).slice(0, 16)
}

/** Why no further node may begin now. */
function obstacleTo({ spec }: Rollout, nodes: readonly NodeView[]): Verdict | undefined {
  if (spec.suspend)
    return { state: 'Waiting', reason: 'Suspended', message: 'it is paused; "edgewright rollout resume" goes on' }
  for (const profile of new Set(nodes.map((node) => node.profile))) {
    const held = profile.linked.parts.find(({ part }) => !part)
    if (held)
      return {
        state: 'Waiting',
        reason: 'DependencyFailed',
        message: `${formatRef(held.heldBy[0]?.resource ?? held.sources[0] ?? held)} is not ready to be rolled out`,
      }
  }
  try {
    return isInWindow(spec)
      ? undefined
      : { state: 'Waiting', reason: 'OutsideWindow', message: 'it waits for a maintenance window' }
  } catch (error) {
    return {
      state: 'Stalled',
      reason: 'Invalid',
      message: `spec.maintenanceWindows: ${errorMessage(error)}; name a zone such as Europe/Berlin`,
    }
  }
}

/** One Rollout in one pass. */
class Wavefront {
  readonly waves: NodeView[][]
  readonly progress: Progress
  readonly #rollout: Rollout
  readonly #obstacle: Verdict | undefined

  constructor(rollout: Rollout, nodes: readonly NodeView[], earlier: Partial<Progress> | undefined) {
    const revision = revisionOf(rollout, nodes)
    const {
      phase = 'Progressing',
      wave = 1,
      waveStartTime = timestamp(),
      breach,
    } = earlier?.revision === revision ? earlier : {}
    this.#rollout = rollout
    this.#obstacle = obstacleTo(rollout, nodes)
    this.waves = wavesOf(nodes, rollout.spec)
    this.progress = { revision, phase, wave: Math.min(wave, Math.max(1, this.waves.length)), waveStartTime, breach }
    this.#advance(nodes)
  }

  get verdict(): Verdict {
    const { phase, wave, breach } = this.progress
    const retry = 'change it, or try it again with "edgewright rollout resume"'
    if (phase === 'Undone')
      return { state: 'Stalled', reason: 'RolledBack', message: `the change was undone; ${retry}` }
    if (breach)
      return {
        state: 'Stalled',
        reason: 'RolledBack',
        message: `${breach.node} breached ${breach.gate} (${breach.value}), so wave ${wave} returned; ${retry}`,
      }
    if (this.waves.length === 0)
      return { state: 'Waiting', reason: 'NoNodeSelected', message: 'it governs no EdgeNode; check spec.nodeSelector' }
    if (this.#obstacle?.state === 'Stalled') return this.#obstacle
    if (phase === 'Completed') return { state: 'Ready', reason: 'Completed', message: 'every wave has passed' }
    const unsafe = this.waves[wave - 1]?.find(
      (node) => this.#trialOf(node)?.phase === 'Waiting' && this.#rollout.spec.safeStatePort,
    )
    const detail = unsafe ? `; ${unsafe.object.metadata.name} waits for ${this.#rollout.spec.safeStatePort}` : ''
    return (
      this.#obstacle ?? {
        state: 'Waiting',
        reason: 'Progressing',
        message: `wave ${wave} of ${this.waves.length} is under way${detail}`,
      }
    )
  }

  /** `wave` counts from 1. */
  governance(node: NodeView, wave: number): Governance {
    const { revision, phase, wave: present } = this.progress
    if (phase === 'Undone' || (phase === 'RolledBack' && wave === present)) return { action: 'return', revision }
    const trial = this.#trialOf(node)
    const hasBegun = trial !== undefined && trial.phase !== 'Waiting'
    // A node that has never run anything has nothing to lose, and nothing to return to.
    if (phase !== 'RolledBack' && node.state.report && !node.state.report.planHash) return { action: 'run' }
    const mayBegin = phase !== 'RolledBack' && wave <= present && !this.#obstacle
    return hasBegun || mayBegin ? { action: 'try', revision, gates: gatesOf(this.#rollout.spec) } : { action: 'keep' }
  }

  #trialOf({ state }: NodeView): TrialReport | undefined {
    return state.report?.trial?.revision === this.progress.revision ? state.report.trial : undefined
  }

  #hasPassed(node: NodeView): boolean {
    const { report } = node.state
    const isOnTrial = report?.trial && ['Applying', 'Soaking'].includes(report.trial.phase)
    return report?.planHash === node.profile.finalPlan.plan.hash && !isOnTrial
  }

  #advance(nodes: readonly NodeView[]): void {
    const { progress, waves } = this
    if (this.#rollout.metadata.annotations?.[undoAnnotation] === progress.revision) progress.phase = 'Undone'
    if (progress.phase === 'Undone' || progress.phase === 'RolledBack') return
    for (const node of nodes) {
      const breach = this.#trialOf(node)?.breach
      if (!breach) continue
      const wave = waves.findIndex((members) => members.includes(node)) + 1
      Object.assign(progress, {
        phase: 'RolledBack',
        wave,
        breach: { node: node.object.metadata.name, gate: breach.gate, value: clipped(breach.value) },
      })
      return
    }
    while (progress.phase === 'Progressing' && this.#isOver(waves[progress.wave - 1] ?? [])) {
      if (progress.wave >= waves.length) progress.phase = 'Completed'
      else Object.assign(progress, { wave: progress.wave + 1, waveStartTime: timestamp() })
    }
  }

  /** A node that fell silent may be a victim of the change, so it is waited for; but not for good. */
  #isOver(wave: readonly NodeView[]): boolean {
    const { timeoutMs, soakMs } = gatesOf(this.#rollout.spec)
    const isOverdue = Date.now() - Date.parse(this.progress.waveStartTime) > timeoutMs + soakMs
    const hasWitness = this.progress.wave >= this.waves.length || wave.some((node) => this.#hasPassed(node))
    return wave.every((node) => this.#hasPassed(node) || (node.offline && isOverdue && hasWitness))
  }
}

/** Decides for the nodes of one site who may take a change, from their reports and each Rollout's status. */
export class Rollouts {
  readonly #statuses: StatusWriter
  #progress = new Map<string | undefined, Progress>()

  constructor(statuses: StatusWriter) {
    this.#statuses = statuses
  }

  advance(
    objects: readonly StoredObject[],
    nodes: readonly NodeView[],
  ): { directives: Map<NodeView, Governance>; againMs: number } {
    const rollouts = (objects.filter(({ kind }) => kind === 'Rollout') as Rollout[]).sort((a, b) =>
      a.metadata.name < b.metadata.name ? -1 : 1,
    )
    const directives = new Map<NodeView, Governance>()
    const earlier = this.#progress
    this.#progress = new Map()
    for (const rollout of rollouts) {
      const { uid, name } = rollout.metadata
      const governed = nodes.filter(
        (node) => !directives.has(node) && selects(rollout.spec.nodeSelector, node.object.metadata.labels),
      )
      const front = new Wavefront(rollout, governed, earlier.get(uid) ?? rollout.status)
      const { verdict, progress, waves } = front
      const message = `Rollout/${name}: ${verdict.message}`
      const withheld: Verdict =
        verdict.state === 'Stalled' ? { ...verdict, message } : { state: 'Waiting', reason: 'AwaitingRollout', message }
      waves.forEach((wave, index) => {
        for (const node of wave) {
          const governance = front.governance(node, index + 1)
          directives.set(node, governance)
          if (governance.action !== 'run' && verdict.state !== 'Ready') node.withheld = withheld
        }
      })
      this.#progress.set(uid, progress)
      this.#statuses.set(rollout, { verdict, fields: { ...progress, waves: waves.map(({ length }) => length) } })
    }
    return { directives, againMs: rollouts.length > 0 ? recheckMs : Infinity }
  }
}
