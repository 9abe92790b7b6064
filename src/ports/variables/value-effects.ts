import { formatType } from '../types.ts'
import { type CarriedValue, fate, source } from './carried-value.ts'
import { alwaysFits, mayConvert, pairLeaves } from './conversion.ts'
import { hasOtherOrigin, standing, standingsOf } from './differences.ts'
import { changeValues, type ValueChange } from './value-change.ts'
import { partsWhere, pathOf, textOf, type ValuePart } from './value-parts.ts'
import type { Declared, Holding } from './variables.ts'

/** What a change would do to one value, or to a part of one. Values are written for people. */
export interface ValueEffect {
  /**
   * `reset` does not fit its new type, and `remove` has no variable any more. `restore` is a kept value that comes back.
   * `keep` runs on although its initial value changes. `may reset` depends on a running value that is not known.
   */
  action: 'reset' | 'may reset' | 'remove' | 'restore' | 'convert' | 'keep'
  /** Without the default component. */
  path: string
  retained: boolean
  type?: string
  newType?: string
  /** The running value, if the node was asked. */
  value?: string
  /** What it is afterwards. */
  newValue?: string
  /** For `keep`: the new initial value, and if the node was not asked the old one. */
  initial?: string
  oldInitial?: string
  /** For `keep`: the program changes the value itself, so the new initial value matters only at the next start. */
  isComputed?: boolean
}

export interface ValuePreview {
  effects: ValueEffect[]
  /** How many more there are. */
  omitted: number
}

const maxEffects = 20_000
const order: readonly ValueEffect['action'][] = ['reset', 'may reset', 'remove', 'restore', 'keep', 'convert']

function effectsOf(
  action: ValueEffect['action'],
  { name, type, retain }: Holding,
  isPicked: (at: number) => boolean,
  details: (part: ValuePart) => Partial<ValueEffect>,
): ValueEffect[] {
  return partsWhere(type, isPicked).map((part) => ({
    action,
    path: pathOf(name, part),
    retained: retain,
    ...details(part),
  }))
}

/** What becomes of each leaf of a value whose variable stays, by its offset; and where its successor lies. */
function outcomesOf(
  old: Holding,
  carried: CarriedValue,
  isLive: boolean,
): Map<number, [ValueEffect['action']?, ValuePart?]> {
  const fates = carried.fates.get(old)
  const outcomes = new Map<number, [ValueEffect['action']?, ValuePart?]>()
  pairLeaves(old.type, carried.holding.type, (from, to) => {
    const met = fates?.[from.at] ?? fate.lost
    let action: ValueEffect['action'] | undefined = met <= fate.displaced ? 'reset' : 'convert'
    if (met === fate.copied) action = undefined
    else if (!isLive && fates && mayConvert(from.type, to.type))
      action = alwaysFits(from.type, to.type) ? 'convert' : 'may reset'
    outcomes.set(from.at, [action, { suffix: '', type: to.type, offset: to.at }])
  })
  return outcomes
}

function effectsOnOld(old: Holding, carried: CarriedValue | undefined, isLive: boolean): ValueEffect[] {
  const before = (part: ValuePart): Partial<ValueEffect> => ({
    type: formatType(part.type),
    ...(isLive && { value: textOf(part, old.bytes) }),
  })
  // What a program has computed for itself is no loss once that program no longer has the variable.
  if (!carried) return old.retain || old.isWritten ? effectsOf('remove', old, () => true, before) : []
  const { holding } = carried
  const outcomes = outcomesOf(old, carried, isLive)
  // A leaf without a successor is removed, unless the variable as a whole starts afresh.
  const unpaired = outcomes.size === 0 || !carried.donor ? 'reset' : 'remove'
  const actionAt = (at: number): ValueEffect['action'] | undefined => (outcomes.get(at) ?? [unpaired])[0]
  return order.flatMap((action) =>
    effectsOf(
      action,
      old,
      (at) => actionAt(at) === action,
      (part) => {
        const isLeaf = part.type.kind === 'elementary' || part.type.kind === 'string'
        const whole = { type: holding.type, offset: 0 }
        const after = part.suffix === '' ? whole : isLeaf ? outcomes.get(part.offset)?.[1] : undefined
        if (!after || action === 'remove') return before(part)
        const newValue =
          action === 'reset' ? textOf(after, isLive ? holding.bytes : carried.declared.initial) : undefined
        return { ...before(part), newType: formatType(after.type), newValue }
      },
    ),
  )
}

function effectsOnNew(
  value: Holding,
  declared: Declared,
  carried: CarriedValue | undefined,
  isLive: boolean,
): ValueEffect[] {
  const comesBack = (at: number): boolean =>
    carried?.sources[at] === source.owed || carried?.sources[at] === source.spare
  const restored = carried
    ? effectsOf('restore', value, comesBack, (part) => ({ newValue: textOf(part, value.bytes) }))
    : []
  if (!hasOtherOrigin(value, declared)) return restored
  const standings = standingsOf(value, declared)
  const kept = [standing.differs, standing.computed].flatMap((each) =>
    effectsOf(
      'keep',
      value,
      (at) => standings[at] === each,
      (part) => ({
        [isLive ? 'value' : 'oldInitial']: textOf(part, value.bytes),
        initial: textOf(part, declared.initial),
        ...(each === standing.computed && { isComputed: true }),
      }),
    ),
  )
  return [...restored, ...kept]
}

/** The gravest first. Unless `isLive`, the values before are only the old initial ones. */
export function previewOf(
  held: ReadonlyMap<string, Holding>,
  variables: readonly Declared[],
  change: ValueChange,
  isLive: boolean,
): ValuePreview {
  const onOld = held
    .values()
    .filter(({ name }) => change.carried.has(name) || !change.held.has(name))
    .flatMap((old) => effectsOnOld(old, change.carried.get(old.name), isLive))
  const onNew = variables.flatMap((declared) =>
    effectsOnNew(change.held.get(declared.name) as Holding, declared, change.carried.get(declared.name), isLive),
  )
  const effects = [...onOld, ...onNew].sort((a, b) => order.indexOf(a.action) - order.indexOf(b.action))
  return { effects: effects.slice(0, maxEffects), omitted: Math.max(0, effects.length - maxEffects) }
}

/** What can be told from the two projects alone. */
export function estimateEffects(before: readonly Declared[], after: readonly Declared[]): ValuePreview {
  const held = new Map(
    before.map(({ name, type, retain, initial }) => [name, { name, type, retain, bytes: initial, origin: initial }]),
  )
  return previewOf(held, after, changeValues({ held, kept: [] }, after, 0), false)
}
