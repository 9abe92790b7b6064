import {
  encodeInitial,
  maxBlockBytes,
  type Block,
  type Direction,
  type Exposure,
  type PortDefinition,
} from '../../ports/block.ts'
import { PortError } from '../../ports/port-error.ts'
import { placeInOrder, type DataType } from '../../ports/types.ts'
import { checkedValue, viewOf, writeValue } from '../../ports/values.ts'
import type { Reason } from '../../resources/generated/kinds.ts'
import type { Field } from '../part-linker.ts'

export interface PortDraft {
  name: string
  type: DataType
  direction: Direction
  /** Where it is declared. Mistakes are reported against its `name`, `initial` and `safeValue`. */
  field: Field
  retain?: boolean
  expose?: Exposure[]
  description?: string
  initial?: unknown
  safeValue?: unknown
}

/** Answers what `attempt` does, or reports its `PortError` against the field. */
export function reporting<T>(field: Field, reason: Reason, attempt: () => T): T | undefined {
  try {
    return attempt()
  } catch (error) {
    if (!(error instanceof PortError)) throw error
    field.error(reason, error.message)
    return undefined
  }
}

/** Drops and reports each item whose name an earlier one has. */
export function withoutDuplicates<T extends { name: string; field: Field }>(items: readonly T[], what: string): T[] {
  const seen = new Set<string>()
  return items.filter(({ name, field }) => {
    const isNew = !seen.has(name)
    if (!isNew) field.at('name').error('Duplicate', `there is another ${what} "${name}"; rename one of them`)
    seen.add(name)
    return isNew
  })
}

/** Lays ports out in their order, and checks their names and values. */
export function linkBlock(drafts: readonly PortDraft[]): Block {
  const { placed, size } = placeInOrder(withoutDuplicates(drafts, 'port'))
  if (size > maxBlockBytes) {
    placed.at(-1)?.field.error('InvalidType', 'the ports take more than 4 MiB together; make the arrays smaller')
  }
  const bytes = new Uint8Array(size > maxBlockBytes ? 0 : size)
  const ports = placed.map((draft): PortDefinition => {
    const { name, type, offset, direction, field, initial, safeValue, description, retain = false } = draft
    if (initial !== undefined && bytes.length > 0) {
      reporting(field.at('initial'), 'InvalidValue', () => writeValue(type, viewOf(bytes), offset, initial))
    }
    if (safeValue !== undefined) {
      reporting(field.at('safeValue'), 'InvalidValue', () => checkedValue(type, safeValue))
      if (retain) field.at('safeValue').error('Invalid', 'it would overwrite the retained value; remove one of the two')
    }
    return {
      name,
      type,
      offset,
      direction,
      retain,
      expose: [...new Set(draft.expose)].sort(),
      ...(description !== undefined && { description }),
      ...(safeValue !== undefined && { safeValue }),
    }
  })
  return { size, ports, initial: encodeInitial(bytes) }
}
