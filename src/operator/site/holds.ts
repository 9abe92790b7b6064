import type { StoredObject } from '../../kube/api-object.ts'
import { listedAs, versionOf } from '../../project/change-mark.ts'
import { upOwner } from '../../project/declaration-record.ts'
import { type Sealing, sealName, stampOf } from '../../project/seal.ts'
import { settingsOf } from '../../protocol/rollout.ts'
import { formatDuration, milliseconds } from '../../resources/duration.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { namedAtMost } from '../../resources/named-at-most.ts'
import type { OperatorContext } from '../operator-context.ts'
import type { Governance } from '../rollout/wavefront.ts'
import type { Verdict } from '../status/conditions.ts'
import { controlKey, reasonToKeepPlan, type Sources, sourcesOf } from './adoption.ts'
import type { NodeView } from './assess-resources.ts'
import { type MarkReading, MarkWatch, watchLagMs } from './mark-watch.ts'
import type { NodeState } from './node-state.ts'
import { tooOldVerdict } from './older-agents.ts'
import type { IndexedPlan } from './profile.ts'
import { defaultQuietPeriod, LooseWrites, quietPeriodMs } from './quiet-period.ts'

/** Why a node does not get what is declared for it. A stop and the removal of access pass all the same. */
export interface Hold {
  verdict: Verdict
  /** The start of its PLC is no part of what is held. */
  mayStart?: boolean
  /** What is missing here is no order, so it takes nobody's access away either. */
  keepsAccess?: boolean
  /** It is told nothing at all. */
  isSilent?: boolean
}

export interface Judgement {
  byNode: Map<NodeView, Hold>
  /** When time alone may end a hold. */
  againMs: number
}

const askAgainMs = 1000
const longestAlarmMs = 3_600_000
const namesShown = 5

const held = (message: string): Verdict => ({ state: 'Progressing', reason: 'ChangeHeld', message })

export const unlistedVerdict = (set: string): Verdict =>
  held(`the seal of the set ${set} does not list it, so it does not run; apply the rest of the set, or delete it`)

function unfinishedVerdict({ mark, configMap, awaited }: NonNullable<MarkReading['unfinished']>): Verdict {
  const lack = awaited.length > 0 ? `, and lacks ${namedAtMost(awaited, namesShown)}` : ''
  return held(
    `a change by the owner ${mark.owner} has not ended${lack}; if it was cut off, apply it again, or delete the ConfigMap ${configMap} to run what is there`,
  )
}

function brokenSealVerdict({ set, awaited }: NonNullable<Sealing['broken']>): Verdict {
  const lack =
    awaited.length > 0 ? `the sealed version of ${namedAtMost(awaited, namesShown)}` : `its ConfigMap ${sealName(set)}`
  return held(`the sealed set ${set} lacks ${lack}; apply the whole output of "edgewright render --seal ${set}"`)
}

const controlOf = (plan: IndexedPlan | undefined): string => {
  const entry = plan?.entries.get(controlKey)
  return entry?.action === 'hold' ? 'hold' : (entry?.hash ?? 'none')
}

/** A Rollout's return goes on. A start waits, so that it does not run the project before the change. */
export function governanceDuring(hold: Hold, { object, state }: NodeView, byRollout?: Governance): Governance {
  const { plc } = object.spec
  const passes = plc && (hold.mayStart || plc.state === 'Stopped')
  const settings = passes ? {} : { settings: settingsOf(state.reportedPlan?.plan) }
  if (byRollout?.action === 'return' && !hold.keepsAccess) return { ...byRollout, ...settings }
  return { action: 'keep', sparesAccess: hold.keepsAccess, ...settings }
}

/** Decides for one site which nodes must not get what the API holds now, because nobody has declared just that. */
export class Holds {
  readonly #marks: MarkWatch
  readonly #loose = new LooseWrites()
  /** The control project that each node was last free to take. */
  readonly #released = new WeakMap<NodeState, string>()
  /** The uid of the EdgeNode, since its status follows a moment later. */
  readonly #adopted = new WeakMap<NodeState, string | undefined>()
  #reading: Promise<MarkReading | Error> | undefined

  constructor(namespace: string, context: OperatorContext) {
    this.#marks = new MarkWatch(namespace, context)
  }

  objectChanged(object: StoredObject | undefined, before: StoredObject | undefined): void {
    if (versionOf(object) === versionOf(before) && stampOf(object) === stampOf(before)) return
    this.#reading = undefined
    this.#loose.record(object, before)
  }

  /** Call it as soon as the snapshot is taken. What it answers marks the held nodes. */
  async prepare(
    objects: readonly StoredObject[],
    sealing: Sealing,
  ): Promise<(nodes: readonly NodeView[]) => Judgement> {
    const takenAt = performance.now()
    const reading = await (this.#reading ??= this.#marks.read(objects).catch((error: unknown) => error as Error))
    return (nodes) => {
      const judgement =
        reading instanceof Error
          ? holdUnread(nodes, reading)
          : this.#judge(nodes, objects, { reading, sealing, takenAt })
      for (const node of nodes) {
        const hold = judgement.byNode.get(node)
        if (hold) Object.assign(node, { held: true, withheld: hold.verdict })
        node.isNew = this.#isNew(node)
      }
      // Asking the API once more also lets the watches deliver what a busy operator has not read yet.
      if (judgement.byNode.size > 0) this.#reading = undefined
      return judgement
    }
  }

  #judge(
    nodes: readonly NodeView[],
    objects: readonly StoredObject[],
    { reading, sealing, takenAt }: { reading: MarkReading; sealing: Sealing; takenAt: number },
  ): Judgement {
    const judgement: Judgement = { byNode: new Map(), againMs: reading.isLagging ? watchLagMs : Infinity }
    const longestQuietMs = nodes.reduce(
      (most, { object }) => Math.max(most, quietPeriodMs(object)),
      milliseconds(defaultQuietPeriod),
    )
    this.#loose.settle(reading.marks, takenAt - longestQuietMs)
    const lastWriteFor = this.#loose.latest()
    const siteHold = holdOfSite(reading, sealing)
    let sources: Sources | undefined
    for (const node of nodes) {
      const { object, state, profile } = node
      const quietMs = quietPeriodMs(object)
      const waitMs = quietMs > 0 ? lastWriteFor(object) + quietMs - takenAt : 0
      const isNewProject = controlOf(profile.finalPlan) !== (this.#released.get(state) ?? controlOf(state.reportedPlan))
      const tooOld = tooOldVerdict(node)
      let hold = siteHold?.(node) ?? (tooOld && { verdict: tooOld, mayStart: true })
      if (!hold && waitMs > 0 && isNewProject) {
        hold = {
          verdict: held(
            `the control project changes once nothing else in the site has changed for ${formatDuration(quietMs)}`,
          ),
        }
        judgement.againMs = Math.min(
          judgement.againMs,
          longestAlarmMs,
          Math.max(0, takenAt + waitMs - performance.now()),
        )
      }
      if (state.report && this.#isNew(node)) {
        sources ??= sourcesOf(objects, sealing.hasSeal || reading.marks.some(({ owner }) => owner === upOwner))
        const reason = hold ? undefined : reasonToKeepPlan(node, sources)
        if (hold) hold = { ...hold, keepsAccess: true }
        else if (reason) hold = awaitingSources(node, reason)
        else this.#adopted.set(state, object.metadata.uid)
      }
      if (hold) judgement.byNode.set(node, hold)
      else this.#released.set(state, controlOf(profile.finalPlan))
    }
    return judgement
  }

  #isNew({ object: { metadata, status }, state }: NodeView): boolean {
    return (status?.adopted === false || !status?.agentVersion) && this.#adopted.get(state) !== metadata.uid
  }
}

function holdUnread(nodes: readonly NodeView[], error: Error): Judgement {
  const verdict = held(`the operator cannot read whether a change is under way: ${errorMessage(error)}`)
  // The namespace may be terminating, in which case its Users were not removed on purpose.
  return { byNode: new Map(nodes.map((node) => [node, { verdict, keepsAccess: true }])), againMs: askAgainMs }
}

function holdOfSite(
  { isTerminating, unfinished, isLagging }: MarkReading,
  { broken }: Sealing,
): ((node: NodeView) => Hold) | undefined {
  if (isTerminating)
    return () => ({ verdict: held('the namespace is being deleted, and its nodes keep what they run'), isSilent: true })
  if (broken) {
    const verdict = brokenSealVerdict(broken)
    return ({ object }) => ({ verdict, mayStart: stampOf(object) === undefined })
  }
  if (unfinished) {
    const verdict = unfinishedVerdict(unfinished)
    return ({ object }) => ({
      verdict,
      mayStart: ![listedAs(object), 'EdgeNode/*'].some((each) => unfinished.mark.open.has(each)),
    })
  }
  return isLagging ? () => ({ verdict: held('the operator has not seen all of the latest change yet') }) : undefined
}

function awaitingSources({ object: { metadata } }: NodeView, reason: string): Hold {
  const remedy = `apply its resources, or have it take what is declared now with "edgewright confirm edgenode/${metadata.name}"`
  const message = `${metadata.name} keeps the plan that it came with, because ${reason}; ${remedy}`
  return { verdict: { state: 'Waiting', reason: 'AwaitingSources', message }, mayStart: true, keepsAccess: true }
}
