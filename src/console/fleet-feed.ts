import type { StoredObject } from '../kube/api-object.ts'
import type { Operator } from '../operator/operator.ts'
import { pause } from '../pacing/backoff.ts'
import { summariseResource } from '../project/resource-summary.ts'
import type { Kind, Statuses } from '../resources/generated/kinds.ts'
import { formatRef } from '../resources/resource.ts'
import { isKind } from '../resources/schema/crd.ts'
import type { FleetChange, FleetRow } from './console-service.ts'

const lookEveryMs = 400

/** The cache replaces an object when it changes, so each version is summarised once for all viewers. */
const summaries = new WeakMap<StoredObject, FleetRow>()

function summarise(object: StoredObject): FleetRow {
  const { attention } = (object.status ?? {}) as Partial<Statuses['EdgeNode']>
  return { ...summariseResource(object), attention }
}

function rowOf(object: StoredObject, operator: Operator): FleetRow {
  let row: FleetRow = summaries.get(object) ?? summarise(object)
  if (row.kind === 'EdgeNode') {
    const state = operator.nodeState({ namespace: object.metadata.namespace ?? '', name: row.name })
    const plan = { hash: state?.report?.planHash, behind: state?.behindSince !== undefined }
    if (plan.hash !== row.plan?.hash || plan.behind !== row.plan?.behind) row = { ...row, plan }
  }
  summaries.set(object, row)
  return row
}

/** A site as the operator knows it. A slow viewer skips states, and never builds up a queue. */
export async function* fleetFeed(
  operator: Operator,
  site: string,
  hiddenKinds: () => Promise<Kind[]>,
  signal: AbortSignal,
): AsyncIterable<FleetChange> {
  let sent = new Map<string, FleetRow>()
  let wasHidden: string | undefined
  for (; !signal.aborted; await pause(lookEveryMs, signal)) {
    const hidden = await hiddenKinds()
    const now = new Map<string, FleetRow>()
    for (const object of operator.cache.objectsIn(site)) {
      if (!isKind(object.kind) || hidden.includes(object.kind)) continue
      const row = rowOf(object, operator)
      now.set(formatRef(row), row)
    }
    const rows = [...now].flatMap(([ref, row]) => (sent.get(ref) === row ? [] : [row]))
    const removed = [...sent.keys()].filter((ref) => !now.has(ref))
    if (rows.length > 0 || removed.length > 0 || hidden.join() !== wasHidden) yield { rows, removed, hidden }
    sent = now
    wasHidden = hidden.join()
  }
}
