import { shortName } from '../../ports/layout.ts'
import { formatType } from '../../ports/types.ts'
import { carryValue, fate, leafMask } from '../../ports/variables/carried-value.ts'
import { hashOfType, partOf } from '../../ports/variables/value-change.ts'
import { type ImportOutcome, type RetainedExport, retainedExportVersion } from '../../ports/variables/value-records.ts'
import type { Declared, Holding, KeptValue } from '../../ports/variables/variables.ts'
import { CodedError } from '../../resources/coded-error.ts'
import { errorMessage } from '../../resources/error-message.ts'
import type { Ledger } from './ledger.ts'
import { RecordReader, RecordWriter } from './record-coding.ts'

export interface Import extends ImportOutcome {
  /** The variables that get another value. */
  held: Holding[]
  /** Replaces what was kept. */
  kept: KeptValue[]
}

export function exportOf({ held, kept }: Ledger): RetainedExport {
  const writer = new RecordWriter()
  const lists = { held: writer.held(held.values()), kept: writer.kept(kept) }
  return { formatVersion: retainedExportVersion, types: writer.types, ...lists }
}

function valuesIn({ formatVersion, types, held, kept }: RetainedExport): { held: Holding[]; kept: KeptValue[] } {
  if (formatVersion > retainedExportVersion)
    throw new CodedError('Invalid', `the retained values have the newer format ${formatVersion}; upgrade this node`)
  try {
    const reader = new RecordReader(types)
    return { held: held.map((record) => reader.held(record)), kept: kept.map((record) => reader.kept(record)) }
  } catch (error) {
    throw new CodedError('Invalid', `the retained values are damaged: ${errorMessage(error)}`)
  }
}

function whyNotTaken({ type }: Holding, variable: Declared | undefined): string {
  if (!variable) return 'the project has no such variable'
  if (!variable.retain) return 'the variable is not retained'
  return `${formatType(variable.type)} cannot hold all of the ${formatType(type)} value`
}

/** What an import does to a ledger. Variables that it does not name stay as they are. `declared` is the project's. */
export function planImport(
  ledger: Ledger,
  retained: RetainedExport,
  declared: readonly Declared[] | undefined,
): Import {
  const imported = valuesIn(retained)
  const since = Date.now()
  const names = new Set([...imported.held, ...imported.kept].map(({ name }) => name))
  const kept = ledger.kept.filter(({ name }) => !names.has(name))
  const importedKept = imported.kept.map((value) => ({ ...value, since }))
  // The next project takes them over, as it does at a boot.
  if (!declared)
    return { held: imported.held, kept: [...kept, ...importedKept], taken: imported.held.length, notTaken: [] }

  const variables = new Map(declared.map((variable) => [variable.name, variable]))
  const plan: Import = { held: [], kept, taken: 0, notTaken: [] }
  const present = new Set(imported.held.map(({ name }) => name))
  const offered = imported.held.map((value): KeptValue => ({ ...value, mask: leafMask(value), rank: 'owed', since }))
  for (const value of importedKept) {
    const { type, retain } = variables.get(value.name) ?? {}
    const isWanted = retain && type && !present.has(value.name)
    if (isWanted && value.typeHash === undefined) offered.push(value)
    else if (isWanted && value.typeHash === hashOfType(type)) offered.push({ ...value, type, typeHash: undefined })
    else kept.push(value)
  }
  for (const [name, values] of Map.groupBy(offered, (value) => value.name)) {
    const variable = variables.get(name)
    const asOwed = values.toReversed().map((value): KeptValue => ({ ...value, rank: 'owed' }))
    const carried = variable?.retain ? carryValue(variable, ledger.held.get(name), asOwed) : undefined
    const rest = asOwed.flatMap((value) => partOf(value, carried?.fates.get(value) ?? value.mask, [fate.lost], value))
    if (carried) plan.held.push(carried.holding)
    kept.push(...rest)
    if (rest[0]) plan.notTaken.push({ name: shortName(name), reason: whyNotTaken(rest[0], variable) })
    else plan.taken++
  }
  return plan
}
