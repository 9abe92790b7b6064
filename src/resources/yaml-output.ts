import { DEFAULT_SCALAR_STYLE_RULES, dump, SCALAR_STYLE, type ScalarStyleRule } from 'js-yaml'
import { resolvePlain } from './reading/plain-scalar.ts'

/** kubectl takes more spellings for numbers than either version of YAML does, such as `0X1f` and `1_e3`. */
const quoteForKubectl: ScalarStyleRule = (layout) => {
  const { tag, value } = layout.node
  if (layout.style !== SCALAR_STYLE.PLAIN || !tag.endsWith('str')) return
  if (resolvePlain(value) !== value || /^[-+]?[\d._:]+(e[-+]?\d+)?$|^e[-+]?\d+$/i.test(value))
    layout.style = SCALAR_STYLE.SINGLE_QUOTED
}

const scalarStyleRules = [...Object.values(DEFAULT_SCALAR_STYLE_RULES), quoteForKubectl]

/** YAML that reads back the same under YAML 1.1, under 1.2 and in kubectl. */
export function formatYaml(value: unknown, options: { flowLevel?: number; lineWidth?: number } = {}): string {
  return dump(value, { lineWidth: -1, noRefs: true, skipInvalid: true, scalarStyleRules, ...options })
}
