import type { DataType } from '../../../ports/types.ts'
import { formatValue, type Value } from '../../../ports/values.ts'
import type { IoChannel } from '../../../protocol/parts/io-device.ts'
import { stepsOf } from './json-pointer.ts'

export type Member = readonly [IoChannel, Value]

/** A leaf is JSON text. */
type Tree = Map<string, Tree | string>

function jsonOf(type: DataType, value: Value): string {
  if (type.kind === 'array') return `[${(value as Value[]).map((each) => jsonOf(type.element, each)).join()}]`
  if (typeof value !== 'number') return formatValue(type, value)
  if (!Number.isFinite(value)) return 'null'
  // A scaled value has more digits than a REAL holds.
  return formatValue(type, type.kind === 'elementary' && type.name === 'REAL' ? Math.fround(value) : value)
}

function textOf([{ raw, trueText, falseText, jsonPointer }, value]: Member): string {
  const word = value ? trueText : falseText
  if (jsonPointer === undefined) return word ?? (typeof value === 'string' ? value : jsonOf(raw, value))
  return word === undefined ? jsonOf(raw, value) : JSON.stringify(word)
}

/** Members that are named 0, 1, 2 and so on, without a gap, form an array. */
function render(tree: Tree | string): string {
  if (typeof tree === 'string') return tree
  const elements = Array.from({ length: tree.size }, (_none, index) => tree.get(String(index)))
  if (elements.every((each) => each !== undefined)) return `[${elements.map(render).join()}]`
  return `{${Array.from(tree, ([name, each]) => `${JSON.stringify(name)}:${render(each)}`).join()}}`
}

/** The message for outputs of one topic, whose pointers must not clash. */
export function payloadOf(members: readonly Member[]): string {
  const root: Tree = new Map()
  for (const member of members) {
    const steps = stepsOf(member[0].jsonPointer ?? '')
    const last = steps.pop()
    if (last === undefined) return textOf(member)
    let branch = root
    for (const step of steps) {
      if (!branch.has(step)) branch.set(step, new Map())
      branch = branch.get(step) as Tree
    }
    branch.set(last, textOf(member))
  }
  return render(root)
}
