import type { StoredObject } from '../../kube/api-object.ts'
import { selects } from '../../resources/resource.ts'
import { isUnheard, type NodeView } from '../site/assess-resources.ts'
import { type Verdict } from '../status/conditions.ts'
import { StatusWriter } from '../status/status-writer.ts'
import { AccessHistory } from './access-history.ts'
import type { Progress, Rollout } from './progress.ts'
import { type Governance, Wavefront } from './wavefront.ts'

const recheckMs = 5000

function withheldBy({ metadata }: Rollout, hindrance: Verdict | undefined): Verdict | undefined {
  if (!hindrance) return undefined
  const message = `Rollout/${metadata.name}: ${hindrance.message}`
  return hindrance.state === 'Stalled'
    ? { ...hindrance, message }
    : { state: 'Waiting', reason: 'AwaitingRollout', message }
}

/** Decides for the nodes of one site who may take a change, from their reports and each Rollout's status. */
export class Rollouts {
  readonly #statuses: StatusWriter
  #progress = new Map<string | undefined, Progress>()
  #access = new Map<string | undefined, AccessHistory>()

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
    this.#access = new Map(rollouts.map(({ metadata: { uid } }) => [uid, this.#access.get(uid) ?? new AccessHistory()]))
    for (const rollout of rollouts) {
      const { uid } = rollout.metadata
      const governed = nodes.filter(
        (node) =>
          !directives.has(node) &&
          // It may wait for a long time, and the others need not.
          node.withheld?.reason !== 'AwaitingSources' &&
          selects(rollout.spec.nodeSelector, node.object.metadata.labels),
      )
      const grantsMore = governed.some(({ held }) => held) ? undefined : this.#access.get(uid)?.follow(governed)
      const front = new Wavefront(rollout, governed, earlier.get(uid) ?? rollout.status, grantsMore)
      const withheld = withheldBy(rollout, front.hindrance)
      front.waves.forEach((wave, index) => {
        for (const node of wave) {
          const governance = front.governance(node, index + 1)
          directives.set(node, governance)
          if (governance.action !== 'run' && !isUnheard(node)) node.withheld ??= withheld
        }
      })
      this.#progress.set(uid, front.progress)
      this.#statuses.set(rollout, { verdict: front.verdict, fields: front.progress })
    }
    return { directives, againMs: rollouts.length > 0 ? recheckMs : Infinity }
  }
}
