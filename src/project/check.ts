import type { StoredObject } from '../kube/api-object.ts'
import { LinkCache } from '../linker/link-cache.ts'
import type { Diagnostic } from '../resources/diagnostic.ts'
import { refOf } from '../resources/resource.ts'
import { linkSite } from './link-site.ts'
import { keyOf, type Project, type ProjectOptions, readProject } from './project.ts'
import { Site } from './site.ts'

function byLocation({ location: a }: Diagnostic, { location: b }: Diagnostic): number {
  if (!a || !b) return Number(!a) - Number(!b)
  return a.file === b.file ? a.line - b.line || a.column - b.column : a.file < b.file ? -1 : 1
}

/**
 * All diagnostics of a project, in the order of its files. `outcome` is what the API would hold after applying it;
 * a mistake in one of those objects that the project does not declare is only a warning.
 */
export async function diagnose(
  project: Project,
  outcome: readonly StoredObject[] = project.declared.filter(({ linkable }) => linkable).map(({ object }) => object),
  cache = new LinkCache(),
): Promise<Diagnostic[]> {
  const manifests = new Map(project.declared.map(({ object, manifest }) => [keyOf(object), manifest]))
  const objects = Map.groupBy(outcome, ({ metadata }) => metadata.namespace)
  const diagnostics = [...project.diagnostics]
  for (const [namespace, declared] of Map.groupBy(project.declared, ({ object }) => object.metadata.namespace)) {
    const invalid = declared.filter(({ linkable }) => !linkable).map(({ object }) => refOf(object))
    for (const diagnostic of await linkSite(new Site(objects.get(namespace) ?? []), { invalid, cache })) {
      const { kind = '', name = '' } = diagnostic.resource ?? {}
      const manifest = manifests.get(keyOf({ kind, metadata: { namespace, name } }))
      if (manifest) diagnostics.push(manifest.place(diagnostic))
      else if (diagnostic.severity === 'error') diagnostics.push({ ...diagnostic, severity: 'warning' })
    }
  }
  return diagnostics.sort(byLocation)
}

/** What `validate` does: reads, checks and links files, with no server. */
export async function checkProject(paths: readonly string[], options: ProjectOptions = {}): Promise<Project> {
  const project = await readProject(paths, options)
  return { ...project, diagnostics: await diagnose(project) }
}
