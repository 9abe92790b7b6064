import type { StoredObject } from '../../kube/api-object.ts'
import { LinkCache } from '../../linker/link-cache.ts'
import type { LinkedPart } from '../../linker/link.ts'
import { isMark } from '../../project/change-mark.ts'
import { sealingOf, stampOf, type Sealing } from '../../project/seal.ts'
import { urlsRevokedAnnotation } from '../../protocol/parts/function.ts'
import { kinds } from '../../resources/generated/kinds.ts'
import { formatRef, refOf, type Resource } from '../../resources/resource.ts'
import { isKind } from '../../resources/schema/crd.ts'
import type { OperatorContext } from '../operator-context.ts'
import { Rollouts } from '../rollout/rollouts.ts'
import type { Governance } from '../rollout/wavefront.ts'
import { type Assessment, readyOf } from '../status/conditions.ts'
import { assessNode, behindAfterMs, groundsOf } from './assess-node.ts'
import { assessResources, type NodeView, isUnheard } from './assess-resources.ts'
import { directiveId, directiveText } from './directive.ts'
import { Finalizers, hasFinalizer } from './finalizers.ts'
import { governanceDuring, type Hold, Holds, unlistedVerdict } from './holds.ts'
import { NodeState } from './node-state.ts'
import { planWithoutLogins } from './older-agents.ts'
import { Preparations } from './preparations.ts'
import { type IndexedPlan, Profiles } from './profile.ts'
import { SharedPlans } from './shared-plans.ts'

export interface SiteOptions {
  /** What nodes and the command line are told of the hub. */
  hub: { url: string; fingerprint: string }
  /** A node counts as offline once it has been away for this long. */
  offlineAfterMs: number
  /** When this operator began to accept agents, on the monotonic clock. */
  startedAt: number
  linkCache: LinkCache
}

const leastPauseMs = 15

function changesLinking(object: StoredObject | undefined, before: StoredObject | undefined): boolean {
  const kind = (object ?? before)?.kind ?? ''
  if (!isKind(kind)) return !isMark((object ?? before) as StoredObject)
  const identity = (each?: StoredObject): string =>
    [
      each?.metadata.uid,
      each?.metadata.generation,
      each?.metadata.deletionTimestamp,
      each?.metadata.annotations?.[urlsRevokedAnnotation],
      stampOf(each),
    ].join()
  return kinds[kind].runsOnNodes && identity(object) !== identity(before)
}

/** Brings one namespace to its declared state: links it, directs its nodes, and turns their reports into status. */
export class SiteReconciler {
  readonly nodes = new Map<string, NodeState>()
  readonly #namespace: string
  readonly #context: OperatorContext
  readonly #options: SiteOptions
  readonly #finalizers: Finalizers
  readonly #rollouts: Rollouts
  readonly #preparations: Preparations
  readonly #holds: Holds
  readonly #sharedPlans = new SharedPlans()
  /** In a large site, most nodes are as they were in the pass before. */
  readonly #assessed = new WeakMap<StoredObject, unknown[]>()
  #profiles: Profiles | undefined
  #phase: 'idle' | 'due' | 'running' | 'running and due' = 'idle'
  #lastPassMs = 0
  #alarm: NodeJS.Timeout | undefined

  constructor(namespace: string, context: OperatorContext, options: SiteOptions) {
    this.#namespace = namespace
    this.#context = context
    this.#options = options
    this.#finalizers = new Finalizers(context, () => this.request())
    this.#holds = new Holds(namespace, context)
    this.#rollouts = new Rollouts(context.statuses)
    this.#preparations = new Preparations(context, () => this.#relink())
    context.signal.addEventListener('abort', () => clearTimeout(this.#alarm))
  }

  /** Every change so far has been assessed. */
  get isIdle(): boolean {
    return this.#phase === 'idle'
  }

  objectChanged(object: StoredObject | undefined, before: StoredObject | undefined): void {
    this.#holds.objectChanged(object, before)
    if (changesLinking(object, before)) this.#relink()
    else this.request()
  }

  node(name: string): NodeState {
    const state = this.nodes.get(name) ?? new NodeState(this.#options.startedAt, this.#sharedPlans)
    this.nodes.set(name, state)
    return state
  }

  /** Asks for a pass. Requests merge, and a large site pauses longer, so that passes never take most of the time. */
  request(): void {
    if (this.#phase === 'running') this.#phase = 'running and due'
    if (this.#phase !== 'idle') return
    this.#phase = 'due'
    setTimeout(() => void this.#run(), Math.min(500, Math.max(leastPauseMs, 2 * this.#lastPassMs)))
  }

  #relink(): void {
    this.#profiles = undefined
    this.request()
  }

  async #run(): Promise<void> {
    if (this.#context.signal.aborted) return
    this.#phase = 'running'
    const began = performance.now()
    let again = Infinity
    try {
      again = await this.#pass()
    } catch (error) {
      this.#context.log.error({ err: error, namespace: this.#namespace }, 'a site could not be reconciled')
      again = 5000
    }
    this.#lastPassMs = performance.now() - began
    const isDue = (this.#phase as string) === 'running and due'
    this.#phase = 'idle'
    clearTimeout(this.#alarm)
    if (isDue) this.request()
    else if (again < Infinity) this.#alarm = setTimeout(() => this.request(), again + 1).unref()
  }

  /** Answers when time alone will call for the next pass. */
  async #pass(): Promise<number> {
    const objects = await this.#context.cache.snapshot(this.#namespace)
    const sealing = sealingOf(objects)
    const [nodes, judge] = await Promise.all([this.#view(objects, sealing), this.#holds.prepare(objects, sealing)])
    const holds = judge(nodes)
    const rollouts = this.#rollouts.advance(objects, nodes)
    this.#direct(nodes, rollouts.directives, holds.byNode)

    const assess = assessResources(nodes)
    const isGathering = nodes.some(isUnheard)
    for (const node of nodes) {
      const [grounds, before] = [groundsOf(node), this.#assessed.get(node.object)]
      if (before?.every((each, index) => each === grounds[index])) continue
      this.#assessed.set(node.object, grounds)
      this.#setStatus(node.object, assessNode(node, this.#options.hub), isUnheard(node))
    }
    for (const object of objects) {
      if (!isKind(object.kind) || !kinds[object.kind].runsOnNodes) continue
      const set = sealing.unlisted.get(formatRef(refOf(object)))
      if (set) this.#context.statuses.set(object, { verdict: unlistedVerdict(set) })
      else if (!object.metadata.deletionTimestamp)
        this.#setStatus(object, this.#preparations.assess(object, assess(refOf(object))), isGathering)
      else if (hasFinalizer(object) && this.#preparations.hasEnded(object))
        this.#finalizers.releaseIfRemoved(object, nodes)
    }

    const now = performance.now()
    const deadlines = nodes.flatMap(({ state }) => [
      state.session ? 0 : state.absentSince + this.#options.offlineAfterMs,
      (state.behindSince ?? -Infinity) + behindAfterMs,
    ])
    const began = now - this.#lastPassMs - leastPauseMs
    return deadlines.reduce(
      (soonest, at) => (at > began ? Math.min(soonest, Math.max(0, at - now)) : soonest),
      Math.min(rollouts.againMs, holds.againMs),
    )
  }

  /** While nodes are still finding a restarted operator, what its predecessor wrote is the better knowledge. */
  #setStatus(object: StoredObject, assessment: Assessment, isGathering: boolean): void {
    const isAssessed = readyOf(object)?.observedGeneration === object.metadata.generation
    if (isGathering && isAssessed && assessment.verdict.state === 'Progressing') return
    this.#context.statuses.set(object, assessment)
  }

  async #view(all: readonly StoredObject[], { unlisted }: Sealing): Promise<NodeView[]> {
    const objects = unlisted.size > 0 ? all.filter((object) => !unlisted.has(formatRef(refOf(object)))) : all
    if (!this.#profiles) this.#preparations.follow(objects)
    const prepared = (resource: Resource): unknown => this.#preparations.resultFor(resource)
    const profiles = (this.#profiles ??= new Profiles(objects, { cache: this.#options.linkCache, prepared }))
    const edgeNodes = objects.filter(({ kind }) => kind === 'EdgeNode') as NodeView['object'][]
    const nodes: NodeView[] = []
    for (const object of edgeNodes.sort((a, b) => (a.metadata.name < b.metadata.name ? -1 : 1))) {
      const profile = profiles.known(object) ?? (await profiles.of(object))
      const state = this.node(object.metadata.name)
      const wasNeverThere = !state.hello && object.status?.connected === false
      const isAway = wasNeverThere || performance.now() - state.absentSince >= this.#options.offlineAfterMs
      nodes.push({ object, state, profile, offline: !state.session && isAway })
    }
    return nodes
  }

  #direct(
    nodes: readonly NodeView[],
    governed: ReadonlyMap<NodeView, Governance>,
    holds: ReadonlyMap<NodeView, Hold>,
  ): void {
    const texts = new Map<string, string>()
    for (const node of nodes) {
      const { state, profile } = node
      const hold = holds.get(node)
      const governance = hold
        ? governanceDuring(hold, node, governed.get(node))
        : (governed.get(node) ?? { action: 'run' })
      const plan = governance.action === 'run' || governance.action === 'try' ? this.#planFor(node) : undefined
      const due = hold ? profile.finalPlan : governance.action === 'run' && plan
      const isBehind = due && state.report && state.report.planHash !== due.plan.hash
      state.behindSince = isBehind ? (state.behindSince ?? performance.now()) : undefined
      if (!state.report || hold?.isSilent) continue
      state.profile = profile
      const lesser = planWithoutLogins(node, governance)
      const directive: Parameters<typeof directiveId> = lesser
        ? [{ action: 'run' }, lesser, profile]
        : [governance, plan, profile]
      const id = directiveId(...directive)
      const text = (): string => texts.get(id) ?? (texts.set(id, directiveText(...directive)).get(id) as string)
      state.direct(id, text, lesser ?? plan)
    }
  }

  /** Finalizer first, then the install step, and only then the part runs. */
  #planFor({ profile, state }: NodeView): IndexedPlan {
    if (profile.installing.length === 0) return profile.finalPlan
    const steps = new Map<LinkedPart, 'install' | 'hold'>()
    for (const linked of profile.installing) {
      const sources = linked.sources.flatMap((source) => this.#context.cache.get(this.#namespace, source) ?? [])
      if (!sources.every((source) => source.metadata.deletionTimestamp ?? this.#finalizers.hold(source)))
        steps.set(linked, 'hold')
      else if (linked.part && !state.hasInstalled(linked.part)) steps.set(linked, 'install')
    }
    return profile.planWith(steps)
  }
}
