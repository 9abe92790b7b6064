import type { AccessLimit } from '../protocol/access/limits.ts'
import type { Part } from '../protocol/part.ts'
import { contentHash } from '../resources/content-hash.ts'
import type { Diagnostic } from '../resources/diagnostic.ts'
import { refOf, type ResourceRef } from '../resources/resource.ts'
import { linkers } from './generated/linkers.ts'
import { LinkCache } from './link-cache.ts'
import { type LinkInput, LinkState } from './link-state.ts'
import { type LinkContext, type PartDraft, thisNode } from './part-linker.ts'
import { ResourceField } from './resource-field.ts'

export interface LinkedPart {
  kind: string
  name: string
  installs: boolean
  sources: readonly ResourceRef[]
  /** Absent where the part is held. */
  part?: Part
  /** The errors that hold it. Empty where it only waits, or where the cause is an invalid resource. */
  heldBy: Diagnostic[]
  access?: AccessLimit
}

export interface LinkResult {
  parts: LinkedPart[]
  diagnostics: Diagnostic[]
  blobs: Map<string, Uint8Array>
}

function contextFor(state: LinkState, blobs: LinkResult['blobs']): LinkContext {
  const { nodeSpec, offline = false, prepared, cache = new LinkCache() } = state.input
  const derived = new Map<unknown, unknown>()
  const context: LinkContext = {
    nodeSpec,
    nodeField: new ResourceField(state, thisNode, ['spec']),
    offline,
    invalid: state.input.invalid ?? [],
    all: (kind) => state.all(kind),
    specField: (resource) => new ResourceField(state, refOf(resource), ['spec']),
    hasErrors: (resource) => state.hasErrors(resource),
    derive<T>(compute: (context: LinkContext) => T): T {
      if (!derived.has(compute)) derived.set(compute, compute(context))
      return derived.get(compute) as T
    },
    cached: (key, compute) => cache.get(key, compute),
    prepared: (resource) => prepared?.(resource),
    blob: (bytes, id) => void blobs.set(id, bytes),
  }
  return context
}

/** For running one step of the linker by itself, on resources that are known to be valid. */
export const linkContext = (input: LinkInput): LinkContext => contextFor(new LinkState(input), new Map())

function finish(state: LinkState, draft: PartDraft): LinkedPart {
  const { type, name, sources, content, access, blobs = [] } = draft
  const linked = { kind: type.kind, name, installs: type.installs, sources, access }
  const failed = [...sources, ...(draft.dependsOn ?? [])].filter((ref) => state.hasErrors(ref))
  if (content === undefined || failed.length > 0) {
    return { ...linked, heldBy: [...new Set(failed.flatMap((ref) => state.errorsOf(ref)))] }
  }
  const body = { kind: type.kind, name, host: type.host, after: type.after, content, blobs }
  return { ...linked, heldBy: [], part: { ...body, hash: contentHash(body) } }
}

/** Turns the resources that select a node into its parts, or into diagnostics. It depends on its input alone. */
export async function link(input: LinkInput): Promise<LinkResult> {
  const state = new LinkState(input)
  const blobs: LinkResult['blobs'] = new Map()
  const context = contextFor(state, blobs)
  const drafts: PartDraft[][] = []
  // In turn, so that diagnostics keep one order.
  for (const linker of linkers) drafts.push(await linker(context))
  return { parts: drafts.flat().map((draft) => finish(state, draft)), diagnostics: state.diagnostics, blobs }
}
