import { structuredPatch } from 'diff'
import type { StoredObject } from '../kube/api-object.ts'
import { canonicalJson } from '../resources/content-hash.ts'
import { formatYaml } from '../resources/yaml-output.ts'
import { type Change, contentOf } from './changes.ts'
import { declaredAnnotation, ownerLabel } from './declaration-record.ts'

/** kubectl keeps a copy of the whole object here, a Secret's values included. */
const lastApplied = 'kubectl.kubernetes.io/last-applied-configuration'
const longestEdit = 5000

function without(entries: Record<string, string> = {}, ...keys: string[]): Record<string, string> | undefined {
  const kept = Object.entries(entries).filter(([key]) => !keys.includes(key))
  return kept.length > 0 ? Object.fromEntries(kept) : undefined
}

function shownText(object: StoredObject | undefined, former?: StoredObject): string {
  if (!object) return ''
  const labels = without(object.metadata.labels, ownerLabel)
  const annotations = without(object.metadata.annotations, declaredAnnotation, lastApplied)
  const content = contentOf(object)
  if (object.kind === 'Secret' && content.data) {
    const formerData = (former?.data ?? {}) as Record<string, string>
    const mask = (key: string, value: unknown): string =>
      (formerData[key] ?? value) === value ? '(hidden)' : '(hidden, changed)'
    content.data = Object.fromEntries(Object.entries(content.data).map(([key, value]) => [key, mask(key, value)]))
  }
  const shown = { ...content, metadata: labels || annotations ? { labels, annotations } : undefined }
  return formatYaml(JSON.parse(canonicalJson(shown)))
}

/** A change as the lines of a unified diff. It never holds a Secret's values. */
export function diffLines(change: Change): string[] {
  const live = change.action === 'created' ? undefined : change.live
  const before = shownText(live)
  const after = change.action === 'deleted' ? '' : shownText(change.object, live)
  const patch =
    before && after && structuredPatch('', '', before, after, '', '', { context: 3, maxEditLength: longestEdit })
  if (patch) {
    return patch.hunks.flatMap((hunk) => [
      `@@ -${hunk.oldStart},${hunk.oldLines} +${hunk.newStart},${hunk.newLines} @@`,
      ...hunk.lines,
    ])
  }
  const marked = (mark: string, text: string): string[] =>
    text
      .split('\n')
      .slice(0, -1)
      .map((line) => mark + line)
  return [...marked('-', before), ...marked('+', after)]
}
