import { getScalarValue } from 'js-yaml'
import type { Diagnostic, FieldPath } from '../diagnostic.ts'
import type { SourceText } from './source-text.ts'
import type { YamlNode } from './yaml-tree.ts'

function describe(spelled: string, value: number): string | undefined {
  const digits = spelled.replaceAll('_', '')
  if (!/^[-+]?0\d+$/.test(digits)) return undefined
  const decimal = Number(digits) + 0
  return decimal === value
    ? `${spelled} is read as ${value}, but a leading zero makes other numbers octal, such as 010, which is 8; write ${value}`
    : `${spelled} is read as ${value}, because a leading zero makes a number octal; write ${decimal}, or ${value} if you mean that`
}

/** A warning for each integer such as `0012`. One that aliases repeat is reported once, where it is written. */
export function leadingZeros(source: SourceText, root: YamlNode): Diagnostic[] {
  const warnings: Diagnostic[] = []
  const seen = new Set<YamlNode>()
  const path: FieldPath[number][] = []
  function visit(node: YamlNode): void {
    if (seen.has(node)) return
    seen.add(node)
    const { value, event } = node.scalar ?? {}
    const message = event && typeof value === 'number' && describe(getScalarValue(source.text, event), value)
    if (message) warnings.push({ ...source.warningAt(node.offset, message), path: [...path] })
    for (const [step, child] of node.items?.entries() ?? node.members ?? []) {
      path.push(step)
      visit('node' in child ? child.node : child)
      path.pop()
    }
  }
  visit(root)
  return warnings
}
