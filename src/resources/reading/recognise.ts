import { distance } from 'fastest-levenshtein'
import type { Diagnostic, FieldPath } from '../diagnostic.ts'
import { kinds } from '../generated/kinds.ts'
import { apiVersion as ourApiVersion, group } from '../resource.ts'
import { didYouMean } from '../suggestion.ts'
import { isMap, Manifest, type ManifestObject } from './manifest.ts'
import type { Location } from './source-text.ts'
import type { YamlDocument } from './yaml-document.ts'

/** Something that was passed over because it is not ours. */
export interface Note {
  location: Location
  message: string
}

export interface Recognised {
  manifests: Manifest[]
  diagnostics: Diagnostic[]
  notes: Note[]
}

const coreKinds = ['Secret', 'ConfigMap', 'Namespace']

/** The `apiVersion` that the document seems to mean. A slip must not pass as another tool's file: that would prune it. */
function intendedApiVersion({ apiVersion, kind, metadata, spec }: Record<string, unknown>): string | undefined {
  const written = typeof apiVersion === 'string' ? apiVersion.toLowerCase() : ''
  const [writtenGroup = ''] = written.split('/')
  const isForeign = written.includes('/') && distance(writtenGroup, group) > 3
  if (isForeign) return undefined
  if (coreKinds.some((each) => distance(each.toLowerCase(), String(kind).toLowerCase()) <= 1)) return 'v1'
  if (distance(writtenGroup, group) <= 3 || Object.hasOwn(kinds, String(kind))) return ourApiVersion
  return metadata && (kind === undefined || (spec && !written)) ? ourApiVersion : undefined
}

function identityMistake(value: Record<string, unknown>, apiVersion: string): [FieldPath, string] | undefined {
  const { kind, metadata } = value
  const known = apiVersion === 'v1' ? coreKinds : Object.keys(kinds)
  if (typeof kind !== 'string') return [['kind'], `is missing; set it to one of ${known.join(', ')}`]
  if (!known.includes(kind)) {
    return [['kind'], `there is no kind "${kind}"${didYouMean(kind, known) || `; use one of ${known.join(', ')}`}`]
  }
  if (value.apiVersion !== apiVersion) return [['apiVersion'], `must be ${apiVersion} for a ${kind}`]
  const name = isMap(metadata) ? metadata.name : undefined
  if (typeof name === 'string' && name) return undefined
  const isScalar = typeof name === 'number' || typeof name === 'boolean'
  return [['metadata', 'name'], isScalar ? 'must be text; put it in quotes' : `is missing; give the ${kind} a name`]
}

/** Sorts a document into a resource of ours, a mistake, or something to pass over. Lists are opened. */
export function recognise(document: YamlDocument, file: { path: string; named: boolean }, into: Recognised): void {
  const refuse = (path: FieldPath, message: string): void =>
    void into.diagnostics.push(
      document.explain({ severity: 'error', reason: 'Invalid', message, path, location: document.locate(path) }),
    )
  const value = document.toValue()
  const fields = isMap(value) ? value : {}

  if (typeof fields.kind === 'string' && fields.kind.endsWith('List') && 'items' in fields) {
    const items = document.itemsAt(['items'])
    if (!items && fields.items !== null) refuse(['items'], 'must be a list of resources')
    for (const item of items ?? []) recognise(item, { ...file, named: true }, into)
    return
  }
  if (Array.isArray(value) && value.some((item) => isMap(item) && intendedApiVersion(item))) {
    return refuse([], 'kubectl takes no bare list; part the resources with "---", or put them in the items of a List')
  }

  const apiVersion = intendedApiVersion(fields)
  if (apiVersion) {
    const mistake = identityMistake(fields, apiVersion)
    if (mistake) refuse(...mistake)
    else into.manifests.push(new Manifest(file.path, fields as ManifestObject, document))
  } else if (typeof fields.kind === 'string' && typeof fields.apiVersion === 'string') {
    const message = `passed over: ${fields.kind} (${fields.apiVersion}) is not a kind of Edgewright`
    into.notes.push({ location: document.locate(), message })
  } else if (file.named || typeof value !== 'object') {
    refuse([], 'this is not a resource; it needs apiVersion, kind and metadata.name')
  } else into.notes.push({ location: document.locate(), message: 'passed over: it has no apiVersion and kind' })
}
