import { hash } from 'node:crypto'
import type { AppHook, PointQuery } from '../../protocol/parts/app.ts'

/** A port, or a hook's variable, as hooks see it. */
export interface HookPoint {
  uuid: string
  name: string
  description?: string
  layer: string
  attrs: Record<string, string>
}

type Selection = NonNullable<AppHook['points']>

export function uuidOf(text: string): string {
  return hash('sha256', text).replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5')
}

export function propertyOf(point: HookPoint, property: string): string | undefined {
  const key = property.replace(/^attrs\./, '')
  if (Object.hasOwn(point.attrs, key)) return point.attrs[key]
  return key === 'id' || key === 'uuid'
    ? point.uuid
    : key === 'name' || key === 'layer' || key === 'description'
      ? point[key]
      : undefined
}

function fitsWildcard(pattern: string, text: string): boolean {
  const [head = '', ...pieces] = pattern.split('*')
  const tail = pieces.pop()
  if (tail === undefined || !text.startsWith(head)) return text === pattern
  const end = pieces.reduce(
    (from, piece) => (from >= 0 && text.includes(piece, from) ? text.indexOf(piece, from) + piece.length : -1),
    head.length,
  )
  return end >= 0 && text.slice(end).endsWith(tail)
}

function fitsField(point: HookPoint, { property, text, wildcard, numeric }: NonNullable<PointQuery['field']>): boolean {
  // Without a property, the text is searched for in all of them.
  if (!property)
    return [point.name, point.description ?? '', ...Object.values(point.attrs)].some((each) =>
      each.toLowerCase().includes(text?.toLowerCase() ?? ''),
    )
  const value = propertyOf(point, property)
  if (value === undefined) return false
  if (!numeric) return wildcard ? fitsWildcard(wildcard, value) : text === undefined || text === value
  const { minValue = 0, maxValue = 0, minInfinity, maxInfinity } = numeric
  return (
    value !== '' &&
    Number(value) >= (minInfinity ? -Infinity : minValue) &&
    Number(value) <= (maxInfinity ? Infinity : maxValue)
  )
}

function testOf(
  { field, reference, and = [], or, not }: PointQuery,
  all: readonly HookPoint[],
): (point: HookPoint) => boolean {
  const tests = and.map((each) => testOf(each, all))
  const [choices, excluded] = [or?.map((each) => testOf(each, all)) ?? [], not && testOf(not, all)]
  if (field) tests.push((point) => fitsField(point, field))
  if (choices.length > 0) tests.push((point) => choices.some((test) => test(point)))
  if (excluded) tests.push((point) => !excluded(point))
  if (reference) {
    const targets = new Set(
      all
        .filter(testOf(reference.query ?? {}, all))
        .flatMap((point) => propertyOf(point, reference.targetProperty ?? 'id') ?? []),
    )
    tests.push((point) => targets.has(propertyOf(point, reference.property) ?? '\0'))
  }
  return (point) => tests.every((test) => test(point))
}

function annotated(point: HookPoint, { annotations }: Selection, all: readonly HookPoint[]): HookPoint {
  const added = annotations.flatMap(({ fieldName, path }) => {
    let current: HookPoint | undefined = point
    for (const { sourceProperty, targetProperty = 'id' } of path) {
      const key: string | undefined = current && propertyOf(current, sourceProperty)
      current = key === undefined ? undefined : all.find((each) => propertyOf(each, targetProperty) === key)
    }
    const value = current && propertyOf(current, path.at(-1)?.valueProperty ?? 'id')
    return value === undefined ? [] : [[fieldName, value] as const]
  })
  return { ...point, attrs: { ...point.attrs, ...Object.fromEntries(added) } }
}

/** The points that a hook's query chooses. The layer `default` stands for all. */
export function choosePoints(selection: Selection, all: readonly HookPoint[]): HookPoint[] {
  const { layer, query = {}, labelAttribute } = selection
  const inLayer = all.filter((point) => !layer || layer === 'default' || point.layer === layer)
  const chosen = inLayer.filter(testOf(query, all)).map((point) => annotated(point, selection, all))
  return chosen.filter((point) => !labelAttribute || propertyOf(point, labelAttribute) !== undefined)
}
