import type { StoredObject } from '../kube/api-object.ts'
import { isMap } from '../resources/reading/manifest.ts'
import { group } from '../resources/resource.ts'

/** Names who applied an object, and so who may prune it. */
export const ownerLabel = `${group}/owner`
export const upOwner = 'up'
/** Lists the labels, annotations and EdgeNode fields that the files set, so that those of others are left alone. */
export const declaredAnnotation = `${group}/declared`

export type Fields<T = unknown> = Record<string, T>

const declaredStates = ['Running', 'Stopped', 'Silent'] as const
/** What some files say of `spec.plc.state`. */
export type DeclaredState = (typeof declaredStates)[number]

/** What the files set on one object. Only an EdgeNode has `spec` and `states`. */
export interface Declaration {
  labels: Fields<string>
  annotations: Fields<string>
  spec?: Fields
  /** By owner, since what one set of files says is no change to another. */
  states?: ReadonlyMap<string, DeclaredState>
}

const escapeKey = (key: string): string => key.replace(/[%. ]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`)
const fieldEntry = (path: readonly string[]): string => ['spec', ...path.map(escapeKey)].join('.')

function fieldEntries(fields: Fields, parent: readonly string[] = []): string[] {
  return Object.entries(fields).flatMap(([key, value]) => {
    const path = [...parent, key]
    return isMap(value) && Object.keys(value).length > 0 ? fieldEntries(value, path) : [fieldEntry(path)]
  })
}

/** The annotation's text, such as `labels:line spec.plc.retainInterval state:up=Silent`. */
export function formatDeclaration({ labels, annotations, spec = {}, states = new Map() }: Declaration): string {
  const entries = [
    ...Object.keys(labels).map((key) => `labels:${key}`),
    ...Object.keys(annotations).map((key) => `annotations:${key}`),
    ...fieldEntries(spec),
    ...Array.from(states, ([owner, state]) => `state:${owner}=${state}`),
  ]
  return entries.sort().join(' ')
}

/** What the files set when an object was last applied. Release 0.1.0 named only the top of a field, as `spec:plc`. */
export class DeclarationRecord {
  readonly #entries: string[]
  readonly #owner: string

  constructor(live: StoredObject | undefined) {
    this.#entries = live?.metadata.annotations?.[declaredAnnotation]?.split(' ') ?? []
    this.#owner = live?.metadata.labels?.[ownerLabel] ?? ''
  }

  /** The live labels or annotations, less those that the files set. */
  setByOthers(section: 'labels' | 'annotations', entries: Fields<string> = {}): Fields<string> {
    return Object.fromEntries(Object.entries(entries).filter(([key]) => !this.#entries.includes(`${section}:${key}`)))
  }

  /** Whether the files set this field of the spec, or anything within it. */
  hasField(path: readonly string[]): boolean {
    const wanted = fieldEntry(path)
    return this.#entries.some(
      (entry) => entry === wanted || entry.startsWith(`${wanted}.`) || entry === `spec:${path[0]}`,
    )
  }

  states(): Map<string, DeclaredState> {
    // `spec:plc` does not tell the state. Of the three, only a former `Running` lets no file end a stop.
    const states = new Map<string, DeclaredState>(this.#entries.includes('spec:plc') ? [[this.#owner, 'Running']] : [])
    for (const entry of this.#entries) {
      const [, owner, text] = /^state:(.*)=(\w+)$/.exec(entry) ?? []
      const state = declaredStates.find((each) => each === text)
      if (owner !== undefined && state) states.set(owner, state)
    }
    return states
  }
}
