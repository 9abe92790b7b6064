import { shortName } from '../layout.ts'
import { type DataType, sizeOf } from '../types.ts'
import { formatValue, readValue, viewOf } from '../values.ts'

/** A variable, or a member, element or range of it. */
export interface ValuePart {
  /** What follows the variable's name, as in a path. */
  suffix: string
  type: DataType
  offset: number
}

const maxTextLength = 80

/** The largest parts of a value of which every leaf is picked, in memory order. */
export function partsWhere(type: DataType, isPicked: (at: number) => boolean, offset = 0, suffix = ''): ValuePart[] {
  const whole = [{ suffix, type, offset }]
  if (type.kind !== 'struct' && type.kind !== 'array') return isPicked(offset) ? whole : []
  if (type.kind === 'struct') {
    const { members } = type
    const parts = members.flatMap((each) =>
      partsWhere(each.type, isPicked, offset + each.offset, `${suffix}.${each.name}`),
    )
    const isWhole = members.every(({ name }, index) => parts[index]?.suffix === `${suffix}.${name}`)
    return isWhole && parts.length > 0 ? whole : parts
  }
  const { element, lower, count } = type
  const [stride, parts] = [sizeOf(element), [] as ValuePart[]]
  let first = 0
  for (let index = 0; index <= count; index++) {
    const inner = index < count ? partsWhere(element, isPicked, offset + index * stride) : []
    if (inner[0]?.suffix === '') continue
    if (index - first === count) return count > 0 ? whole : []
    const [from, to, start] = [lower + first, lower + index - 1, offset + first * stride]
    if (to === from) parts.push({ suffix: `${suffix}[${from}]`, type: element, offset: start })
    if (to > from)
      parts.push({
        suffix: `${suffix}[${from}:${to}]`,
        type: { ...type, lower: from, count: index - first },
        offset: start,
      })
    for (const part of inner) parts.push({ ...part, suffix: `${suffix}[${lower + index}]${part.suffix}` })
    first = index + 1
  }
  return parts
}

export const pathOf = (name: string, { suffix }: ValuePart): string => shortName(name) + suffix

/** The part of these bytes, for people. A long value is cut short. */
export function textOf({ type, offset }: Pick<ValuePart, 'type' | 'offset'>, bytes: Uint8Array): string {
  const shown = type.kind === 'array' ? { ...type, count: Math.min(type.count, maxTextLength) } : type
  const text = formatValue(shown, readValue(shown, viewOf(bytes), offset))
  return text.length > maxTextLength ? `${text.slice(0, maxTextLength).toWellFormed()}…` : text
}
