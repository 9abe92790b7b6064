import { isDeepStrictEqual } from 'node:util'
import type { StoredObject } from '../kube/api-object.ts'
import { isMap } from '../resources/reading/manifest.ts'
import {
  DeclarationRecord,
  declaredAnnotation,
  type Fields,
  formatDeclaration,
  ownerLabel,
} from './declaration-record.ts'
import { type Applier, mergeNodeSpec, type NodeSpec } from './node-spec.ts'
import { type Declared, keyOf } from './project.ts'

export interface Ownership extends Applier {
  /** An object that has another owner keeps it. */
  keepOwners?: boolean
  /** Deletes what this owner applied earlier and the files no longer declare. */
  prune?: boolean
  /** Deleting an EdgeNode revokes its controller, so only these are pruned. */
  prunesNode?: (node: StoredObject) => boolean
}

export type Change =
  | { action: 'created'; object: StoredObject; declared: Declared }
  | {
      action: 'configured' | 'unchanged'
      object: StoredObject
      declared: Declared
      live: StoredObject
      keepsStop?: boolean
    }
  /** `neverRan` is set for what a change that was cut off has left. */
  | { action: 'deleted'; object: StoredObject; live: StoredObject; neverRan?: boolean }

const contentFields = ['spec', 'data', 'binaryData', 'type', 'immutable']

const isEmpty = (value: unknown): boolean => value === undefined || (isMap(value) && Object.keys(value).length === 0)

/** What users declare of an object, without what servers add. */
export function contentOf(object: StoredObject): Fields {
  return Object.fromEntries(
    contentFields.filter((field) => !isEmpty(object[field])).map((field) => [field, object[field]]),
  )
}

function desiredObject(
  { object }: Declared,
  live: StoredObject | undefined,
  ownership: Ownership,
  node: NodeSpec | undefined,
): StoredObject {
  const { apiVersion, kind, metadata } = object
  const { [ownerLabel]: _owner, ...labels } = metadata.labels ?? {}
  const { [declaredAnnotation]: _declared, ...annotations } = metadata.annotations ?? {}
  const spec = node?.spec ?? object.spec
  const content = { ...contentOf(object), ...(spec !== undefined && { spec }) }

  const earlier = new DeclarationRecord(live)
  const declaration = formatDeclaration({ labels, annotations, spec: node?.declared, states: node?.states })
  const { [declaredAnnotation]: _earlier, ...otherAnnotations } = earlier.setByOthers(
    'annotations',
    live?.metadata.annotations,
  )
  const owner = (ownership.keepOwners && live?.metadata.labels?.[ownerLabel]) || ownership.owner
  const finalizers = [...new Set([...(live?.metadata.finalizers ?? []), ...(metadata.finalizers ?? [])])]
  return {
    apiVersion,
    kind,
    metadata: {
      ...(live?.metadata ?? { name: metadata.name, namespace: metadata.namespace }),
      labels: { ...earlier.setByOthers('labels', live?.metadata.labels), ...labels, [ownerLabel]: owner },
      annotations: {
        ...otherAnnotations,
        ...annotations,
        ...(declaration !== '' && { [declaredAnnotation]: declaration }),
      },
      ...(finalizers.length > 0 && { finalizers }),
    },
    ...content,
  }
}

function comparable(object: StoredObject): unknown {
  const { labels = {}, annotations = {}, finalizers = [] } = object.metadata
  return [labels, annotations, finalizers, object.kind === 'Namespace' || contentOf(object)]
}

/** Specs are compared after defaulting, so another spelling of the same thing is no change. */
export function changeFor(declared: Declared, found: StoredObject | undefined, ownership: Ownership): Change {
  const live = found?.metadata.deletionTimestamp ? undefined : found
  const node = declared.object.kind === 'EdgeNode' ? mergeNodeSpec(declared, live, ownership) : undefined
  const object = desiredObject(declared, live, ownership, node)
  if (!live) return { action: 'created', object, declared }
  const change = { declared, live, keepsStop: node?.keepsStop }
  if (isDeepStrictEqual(comparable(object), comparable(live))) return { ...change, action: 'unchanged', object: live }
  return { ...change, action: 'configured', object }
}

export interface PlannedChanges {
  changes: Change[]
  /** The objects that there would be afterwards. */
  outcome: StoredObject[]
  /** The EdgeNodes that pruning passes over. */
  keptNodes: StoredObject[]
}

/** The changes that make `live` what the files declare. `abandoned` holds the keys of what never ran. */
export function planChanges(
  declared: readonly Declared[],
  live: readonly StoredObject[],
  ownership: Ownership,
  abandoned?: ReadonlySet<string>,
): PlannedChanges {
  const others = new Map(live.map((object) => [keyOf(object), object]))
  const changes: Change[] = []
  const outcome: StoredObject[] = []
  const keptNodes: StoredObject[] = []
  for (const each of declared) {
    const existing = others.get(keyOf(each.object))
    others.delete(keyOf(each.object))
    if (!each.linkable) continue
    const change = changeFor(each, existing, ownership)
    changes.push(change)
    outcome.push(change.object)
  }
  for (const object of others.values()) {
    if (object.metadata.deletionTimestamp) continue
    // A Namespace would take everything in it along, also what others put there.
    const isOurs = object.kind !== 'Namespace' && object.metadata.labels?.[ownerLabel] === ownership.owner
    const neverRan = abandoned?.has(keyOf(object))
    const isUnwanted = isOurs && (ownership.prune || neverRan)
    const isKept = isUnwanted && object.kind === 'EdgeNode' && !ownership.prunesNode?.(object)
    if (isKept) keptNodes.push(object)
    if (isUnwanted && !isKept) changes.push({ action: 'deleted', object, live: object, neverRan })
    else outcome.push(object)
  }
  return { changes, outcome, keptNodes }
}
