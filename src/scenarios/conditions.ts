import { shortName } from '../ports/layout.ts'
import type { PortRef } from '../ports/port-directory.ts'
import { PortError } from '../ports/port-error.ts'
import { type DataType, formatType } from '../ports/types.ts'
import { checkedValue, formatValue, type Value } from '../ports/values.ts'
import { isMap } from '../resources/reading/manifest.ts'
import { didYouMean } from '../resources/suggestion.ts'

const comparisons = {
  equals: { words: '', holds: (actual: Value, operand: Value) => actual === operand },
  not: { words: 'not ', holds: (actual: Value, operand: Value) => actual !== operand },
  min: { words: 'at least ', holds: (actual: Value, operand: Value) => actual >= operand },
  max: { words: 'at most ', holds: (actual: Value, operand: Value) => actual <= operand },
  above: { words: 'above ', holds: (actual: Value, operand: Value) => actual > operand },
  below: { words: 'below ', holds: (actual: Value, operand: Value) => actual < operand },
}
type Bound = [comparison: keyof typeof comparisons, operand: Value]

/** What is expected of one elementary value or string. */
export interface Condition {
  port: string
  type: DataType
  area: number
  offset: number
  bounds: Bound[]
  /** The bounds in words. */
  expected: string
}

export function holds({ bounds }: Condition, actual: Value): boolean {
  return bounds.every(([comparison, operand]) => comparisons[comparison].holds(actual, operand))
}

function boundsOf(type: DataType, given: Record<string, unknown>): Pick<Condition, 'bounds' | 'expected'> {
  const known = [...Object.keys(comparisons), 'near', 'tolerance']
  const isNumber = type.kind === 'elementary' && type.name !== 'BOOL'
  for (const key of Object.keys(given)) {
    const remedy = didYouMean(key, known) || `; use ${known.join(', ')}`
    if (!known.includes(key)) throw new PortError('Invalid', `there is no comparison "${key}"${remedy}`)
    if (!isNumber && key !== 'equals' && key !== 'not')
      throw new PortError('Invalid', `${key} is for numbers, and this is ${formatType(type)}`)
  }
  const { near, tolerance, ...others } = given
  const bounds = Object.entries(others).map(([key, value]) => [key, checkedValue(type, value)] as Bound)
  const words = bounds.map(([comparison, operand]) => comparisons[comparison].words + formatValue(type, operand))
  if ((near === undefined) !== (tolerance === undefined))
    throw new PortError('Invalid', 'near and tolerance go together; give both')
  if (near !== undefined) {
    const [centre, margin] = [checkedValue(type, near), checkedValue(type, tolerance)] as [number, number]
    if (margin < 0) throw new PortError('Invalid', 'a tolerance cannot be negative')
    bounds.push(['min', centre - margin], ['max', centre + margin])
    words.push(`${formatValue(type, centre)} ± ${formatValue(type, margin)}`)
  }
  if (bounds.length === 0) throw new PortError('Invalid', 'this expects nothing; give a value or a comparison')
  return { bounds, expected: words.join(' and ') }
}

/** A list stands for every element of an array, and a map for some members of a struct. Throws `PortError`. */
export function conditionsOf(resolve: (path: string) => PortRef, path: string, given: unknown): Condition[] {
  const { type, port, offset, path: full } = resolve(path)
  if (type.kind === 'array') {
    if (!Array.isArray(given) || given.length !== type.count)
      throw new PortError('Invalid', `give a list of ${type.count} values, or name one element`)
    const whole = full.replace(/\[-?\d+:-?\d+\]$/, '')
    return given.flatMap((each, index) => conditionsOf(resolve, `${whole}[${type.lower + index}]`, each))
  }
  if (type.kind === 'struct') {
    if (!isMap(given) || Object.keys(given).length === 0)
      throw new PortError('Invalid', `give a map of members of ${type.name}`)
    return Object.entries(given).flatMap(([member, each]) => conditionsOf(resolve, `${full}.${member}`, each))
  }
  const bounds = boundsOf(type, isMap(given) ? given : { equals: given })
  return [{ port: shortName(full), type, area: port.area, offset, ...bounds }]
}
