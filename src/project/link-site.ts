import type { LinkCache } from '../linker/link-cache.ts'
import { link } from '../linker/link.ts'
import { canonicalJson } from '../resources/content-hash.ts'
import type { Diagnostic } from '../resources/diagnostic.ts'
import type { Specs } from '../resources/generated/kinds.ts'
import { selects, type ResourceRef } from '../resources/resource.ts'
import { defaultNodeSpec } from './check-schema.ts'
import type { Labels, SelectorGroup, Site } from './site.ts'

interface SiteLinkOptions {
  invalid: readonly ResourceRef[]
  cache: LinkCache
}

const identityOf = ({ resource, path, position, message }: Diagnostic): string =>
  JSON.stringify([resource, path, position, message])

/** For resources that select no known node: the labels of nodes that would run them, as few as will do. */
function imaginedLabels(unselected: readonly SelectorGroup[]): Labels[] {
  const bySize = unselected
    .map(({ selector }) => selector)
    .sort((a, b) => Object.keys(b).length - Object.keys(a).length)
  const imagined: Labels[] = []
  for (const selector of bySize) {
    if (!imagined.some((labels) => selects(selector, labels))) imagined.push(selector)
  }
  return imagined
}

/** These labels, with those of every selector that does not contradict them. */
function widened(labels: Labels, site: Site): Labels {
  const result = { ...labels }
  for (const { selector } of site.groups) {
    if (Object.entries(selector).every(([key, value]) => (result[key] ?? value) === value))
      Object.assign(result, selector)
  }
  return result
}

/** Links every node of a site, and imagined ones for what selects none. Each mistake is reported once. */
export async function linkSite(site: Site, options: SiteLinkOptions): Promise<Diagnostic[]> {
  const results = new Map<string, Diagnostic[]>()
  async function diagnosticsFor(labels: Labels | undefined, spec: Specs['EdgeNode']): Promise<Diagnostic[]> {
    const groups = site.groupsFor(labels)
    const key = canonicalJson([groups.map(({ id }) => id), spec])
    const diagnostics = results.get(key) ?? (await link({ ...site.linkInput(groups, spec), ...options })).diagnostics
    results.set(key, diagnostics)
    return diagnostics
  }

  const found = new Map<string, { diagnostic: Diagnostic; nodes: string[] }>()
  function report(diagnostic: Diagnostic, node?: string): void {
    const entry = found.get(identityOf(diagnostic)) ?? { diagnostic, nodes: [] }
    if (diagnostic.severity === 'error') entry.diagnostic = diagnostic
    if (node) entry.nodes.push(node)
    found.set(identityOf(diagnostic), entry)
  }

  const unselected = new Set(site.groups)
  for (const { metadata, spec } of site.nodes) {
    for (const group of site.groupsFor(metadata.labels)) unselected.delete(group)
    for (const diagnostic of await diagnosticsFor(metadata.labels, spec)) {
      if (diagnostic.resource?.kind !== 'EdgeNode') report(diagnostic, metadata.name)
      else report({ ...diagnostic, resource: { kind: 'EdgeNode', name: metadata.name } })
    }
  }

  const spec = defaultNodeSpec()
  for (const labels of imaginedLabels([...unselected])) {
    const diagnostics = await diagnosticsFor(labels, spec)
    if (diagnostics.length === 0) continue
    // A real node may have more labels than one selector asks for. What those would mend is only a warning.
    const certain = new Set((await diagnosticsFor(widened(labels, site), spec)).map(identityOf))
    for (const diagnostic of diagnostics) {
      // The imagined node has no spec that anyone could correct.
      if (diagnostic.resource?.kind === 'EdgeNode') continue
      report(certain.has(identityOf(diagnostic)) ? diagnostic : { ...diagnostic, severity: 'warning' })
    }
  }

  return Array.from(found.values(), ({ diagnostic, nodes }) => {
    if (nodes.length === 0 || nodes.length === site.nodes.length) return diagnostic
    const others = nodes.length > 1 ? ` and ${nodes.length - 1} more` : ''
    return { ...diagnostic, message: `${diagnostic.message} (on node ${nodes[0]}${others})` }
  })
}
