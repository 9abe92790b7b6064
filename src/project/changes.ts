import { isDeepStrictEqual } from 'node:util'
import type { StoredObject } from '../kube/api-object.ts'
import { isMap } from '../resources/reading/manifest.ts'
import { group } from '../resources/resource.ts'
import { type Declared, keyOf } from './project.ts'

/** Names who applied an object, and so who may prune it. */
export const ownerLabel = `${group}/owner`
/** Lists the labels, annotations and EdgeNode fields that the files set, so that those of others are left alone. */
export const declaredAnnotation = `${group}/declared`

export interface Ownership {
  owner: string
  /** An object that has another owner keeps it. */
  keepOwners?: boolean
  /** Deletes what this owner applied earlier and the files no longer declare. */
  prune?: boolean
}

export type Change =
  | { action: 'created'; object: StoredObject; declared: Declared }
  | { action: 'configured' | 'unchanged'; object: StoredObject; declared: Declared; live: StoredObject }
  | { action: 'deleted'; object: StoredObject; live: StoredObject }

type Fields<T = unknown> = Record<string, T>

const contentFields = ['spec', 'data', 'binaryData', 'type', 'immutable']

const isEmpty = (value: unknown): boolean => value === undefined || (isMap(value) && Object.keys(value).length === 0)

/** What users declare of an object, without what servers add. */
export function contentOf(object: StoredObject): Fields {
  return Object.fromEntries(
    contentFields.filter((field) => !isEmpty(object[field])).map((field) => [field, object[field]]),
  )
}

/** The live entries, less those that the files set last time. */
function setByOthers<T>(live: StoredObject | undefined, section: string, entries: Fields<T> = {}): Fields<T> {
  const earlier = live?.metadata.annotations?.[declaredAnnotation]?.split(' ') ?? []
  return Object.fromEntries(Object.entries(entries).filter(([key]) => !earlier.includes(`${section}:${key}`)))
}

function desiredObject(
  { object, manifest }: Declared,
  live: StoredObject | undefined,
  ownership: Ownership,
): StoredObject {
  const { apiVersion, kind, metadata } = object
  const { [ownerLabel]: _owner, ...labels } = metadata.labels ?? {}
  const { [declaredAnnotation]: _declared, ...annotations } = metadata.annotations ?? {}
  const content = { ...contentOf(object), ...(object.spec !== undefined && { spec: object.spec }) }

  // "plc stop" writes to an EdgeNode's spec. Saving a file that is silent on that field must not start the machine.
  const nodeSpec = kind === 'EdgeNode' && isMap(manifest.object.spec) ? manifest.object.spec : {}
  if (kind === 'EdgeNode') {
    const kept = Object.entries(setByOthers(live, 'spec', live?.spec as Fields)).filter(([key]) => !(key in nodeSpec))
    content.spec = { ...(object.spec as Fields), ...Object.fromEntries(kept) }
  }

  const sections = Object.entries({ labels, annotations, spec: nodeSpec })
  const declared = sections.flatMap(([section, entries]) => Object.keys(entries).map((key) => `${section}:${key}`))
  const { [declaredAnnotation]: _earlier, ...otherAnnotations } = setByOthers(
    live,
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
      labels: { ...setByOthers(live, 'labels', live?.metadata.labels), ...labels, [ownerLabel]: owner },
      annotations: {
        ...otherAnnotations,
        ...annotations,
        ...(declared.length > 0 && { [declaredAnnotation]: declared.sort().join(' ') }),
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
export function changeFor(declared: Declared, live: StoredObject | undefined, ownership: Ownership): Change {
  if (!live || live.metadata.deletionTimestamp) {
    return { action: 'created', object: desiredObject(declared, undefined, ownership), declared }
  }
  const object = desiredObject(declared, live, ownership)
  if (isDeepStrictEqual(comparable(object), comparable(live)))
    return { action: 'unchanged', object: live, declared, live }
  return { action: 'configured', object, declared, live }
}

/** The changes that make `live` what the files declare, and the objects that there would be afterwards. */
export function planChanges(
  declared: readonly Declared[],
  live: readonly StoredObject[],
  ownership: Ownership,
): { changes: Change[]; outcome: StoredObject[] } {
  const others = new Map(live.map((object) => [keyOf(object), object]))
  const changes: Change[] = []
  const outcome: StoredObject[] = []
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
    const isPruned =
      ownership.prune && object.kind !== 'Namespace' && object.metadata.labels?.[ownerLabel] === ownership.owner
    if (isPruned) changes.push({ action: 'deleted', object, live: object })
    else outcome.push(object)
  }
  return { changes, outcome }
}
