import { toJson } from '../../ports/json-text.ts'

/** A file that the host keeps for a workload. */
export interface BlobInfo {
  reference: string
  size: number
  mimeType: string
  name?: string
}

export type FormEntry = [name: string, value: string | BlobInfo]

/** The body of a request or an answer, as it crosses the boundary. */
export type Body =
  | [kind: 'none']
  | [kind: 'text' | 'json', text: string]
  | [kind: 'bytes', bytes: Uint8Array]
  | [kind: 'blob', blob: BlobInfo]
  | [kind: 'urlencoded', entries: [string, string][]]
  | [kind: 'multipart', entries: FormEntry[]]

/** References are random, so only code that was given one can use it. */
export const blobReferencePattern = /^blob-[0-9a-f]{32}$/

/** Text, bytes or else JSON. */
export function simpleBody(value: unknown): Body {
  if (value === undefined) return ['none']
  if (typeof value === 'string') return ['text', value]
  if (value instanceof Uint8Array || value instanceof ArrayBuffer) return ['bytes', new Uint8Array(value)]
  return ['json', toJson(value)]
}

/** An object of the entries, where a name that repeats gets an array. */
export function gatherEntries<T>(entries: Iterable<[string, T]>): Record<string, T | T[]> {
  const groups = [...Map.groupBy(entries, ([name]) => name)]
  return Object.fromEntries(
    groups.map(([name, all]) => [name, all.length > 1 ? all.map(([, value]) => value) : (all[0]?.[1] as T)]),
  )
}
