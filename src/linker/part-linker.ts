import type { AccessLimit } from '../protocol/access/limits.ts'
import type { PartType } from '../protocol/part.ts'
import type { Position } from '../resources/diagnostic.ts'
import type { Kind, Reason, Specs } from '../resources/generated/kinds.ts'
import type { Resource, ResourceRef } from '../resources/resource.ts'

export interface KeyRef {
  name: string
  key: string
}

export interface CodeHolder {
  language?: string
  source?: string
  sourceFrom?: { configMapKeyRef?: KeyRef; file?: string }
}

/** A place in a resource. Diagnostics and failed look-ups are reported against it. */
export interface Field {
  at(...steps: (string | number)[]): Field
  /** `position` counts within the field's text, for mistakes in code. */
  error(reason: Reason, message: string, position?: Position): void
  warn(reason: Reason, message: string, position?: Position): void

  /** Each look-up reports its own failure and then answers `undefined`. */
  reference<K extends Kind>(kind: K, name: string): Resource<K> | undefined
  secretValue(ref: KeyRef): string | undefined
  /** All keys of a Secret or a ConfigMap; `either` tries the Secret first. */
  files(from: 'Secret' | 'ConfigMap' | 'either', name: string): Record<string, Buffer> | undefined
  /** The text of `source` or `sourceFrom` under this field, and the field to report its mistakes against. */
  code(holder: CodeHolder): { text: string; field: Field } | undefined
}

/** The resources that select one node. Nodes with the same resources and spec share a link, so it has no name. */
export interface LinkContext {
  readonly nodeSpec: Specs['EdgeNode']
  /** Reports against the spec of whichever EdgeNode is linked. */
  readonly nodeField: Field
  /** There is no server, as in `validate`: what only a server has is missing, and that is no error. */
  readonly offline: boolean
  /** The resources that were left out because they are invalid. */
  readonly invalid: readonly ResourceRef[]

  /** Sorted by name. */
  all<K extends Kind>(kind: K): Resource<K>[]
  specField(resource: Resource): Field
  /** Whether the resource has an error so far, or was left out because it is invalid. */
  hasErrors(resource: ResourceRef): boolean

  /** Runs `compute` once in this link, for results that several linkers need. */
  derive<T>(compute: (context: LinkContext) => T): T
  /** Keeps a costly result across links. `key` is JSON and holds every input; `compute` reports nothing itself. */
  cached<T>(key: unknown, compute: () => T | Promise<T>): Promise<T>
  /** What the operator fetched for this generation of a resource; `undefined` offline and until it has. */
  prepared(resource: Resource): unknown
  /** Registers a large file by its SHA-256, which a draft then lists in `blobs`. */
  blob(bytes: Uint8Array, hash: string): void
}

/** Stands in `sources` and diagnostics for the EdgeNode being linked. */
export const thisNode: ResourceRef = { kind: 'EdgeNode', name: '' }

/** A part is held, and the node keeps what it has, if it lacks content or any of its resources has an error. */
export interface PartDraft<Content = unknown> {
  type: PartType<Content>
  name: string
  /** The resources that are Ready when this part runs. */
  sources: readonly ResourceRef[]
  /** Other resources whose errors hold this part too. */
  dependsOn?: readonly ResourceRef[]
  /** JSON, and the same for the same input: no clock, no randomness, no generation. */
  content: Content | undefined
  blobs?: readonly string[]
  /** The most access that the part may give. Nodes heed it at once, also while the part is held. */
  access?: AccessLimit
}

/** The default export of each file in `parts/`. */
export type PartLinker<Content = unknown> = (
  context: LinkContext,
) => PartDraft<Content>[] | Promise<PartDraft<Content>[]>
