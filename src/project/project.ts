import type { ApiObject, StoredObject } from '../kube/api-object.ts'
import { withManualAddressHint } from '../linker/control/manual-addresses.ts'
import type { Diagnostic } from '../resources/diagnostic.ts'
import type { Manifest } from '../resources/reading/manifest.ts'
import { type Reading, readManifests, type ReadOptions } from '../resources/reading/read-manifests.ts'
import { apiVersion } from '../resources/resource.ts'
import { checkSchema } from './check-schema.ts'
import { readingExtensions } from './reading-extensions.ts'

export interface Declared {
  manifest: Manifest
  /** Defaulted, and with its namespace. */
  object: StoredObject
  /** It fits its schema, unknown fields aside, so the linker can take it. */
  linkable: boolean
}

/** What some files declare. */
export interface Project extends Pick<Reading, 'diagnostics' | 'notes' | 'inputs'> {
  declared: Declared[]
}

export interface ProjectOptions extends Omit<ReadOptions, 'extensions'> {
  /** For resources that name none. */
  namespace?: string
}

export function keyOf({ kind, metadata }: Pick<ApiObject, 'kind' | 'metadata'>): string {
  return `${metadata.namespace ?? ''}/${kind}/${metadata.name}`
}

export function hasErrors(diagnostics: readonly Diagnostic[]): boolean {
  return diagnostics.some(({ severity }) => severity === 'error')
}

/** Reads the files and checks each resource by itself. */
export async function readProject(paths: readonly string[], options: ProjectOptions = {}): Promise<Project> {
  const reading = await readManifests(paths, { ...options, extensions: readingExtensions })
  const { diagnostics, notes, inputs } = reading
  const declared = new Map<string, Declared>()
  for (const manifest of reading.manifests) {
    const { object, mistakes } = await checkSchema(manifest, options.namespace ?? 'default')
    const first = declared.get(keyOf(object))?.manifest
    if (first) {
      const place = `${first.file}:${first.document?.locate(['metadata', 'name']).line ?? 1}`
      const message = `is already declared at ${place}; rename or remove one of them`
      mistakes.push({ severity: 'error', reason: 'Duplicate', path: ['metadata', 'name'], message })
    } else {
      const linkable = !manifest.incomplete && mistakes.every(({ reason }) => reason === 'UnknownField')
      declared.set(keyOf(object), { manifest, object, linkable })
    }
    const warnings = object.apiVersion === apiVersion ? (manifest.document?.leadingZeros() ?? []) : []
    for (const found of [...warnings, ...mistakes])
      diagnostics.push(manifest.place(withManualAddressHint(manifest, found)))
  }
  return { declared: [...declared.values()], diagnostics, notes, inputs }
}
