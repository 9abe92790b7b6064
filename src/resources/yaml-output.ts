import { dump } from 'js-yaml'

/** YAML that reads back the same under YAML 1.1, under 1.2 and in kubectl. */
export function formatYaml(value: unknown, options: { flowLevel?: number } = {}): string {
  return dump(value, { lineWidth: -1, noRefs: true, skipInvalid: true, ...options })
}
