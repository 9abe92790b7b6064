import * as z from 'zod/mini'
import { type DataType, type ElementaryName, sizeOf, storageOf } from '../types.ts'

const maxBytes = 8 * 1024 * 1024
const amount = z.int().check(z.gte(0), z.lte(maxBytes))

export const dataTypeSchema: z.ZodMiniType<DataType> = z.lazy(() =>
  z.discriminatedUnion('kind', [
    z.object({ kind: z.literal('elementary'), name: z.enum(Object.keys(storageOf) as ElementaryName[]) }),
    z.object({ kind: z.literal('string'), wide: z.boolean(), length: amount }),
    z.object({ kind: z.literal('array'), element: dataTypeSchema, lower: z.int(), count: amount }),
    z.object({
      kind: z.literal('struct'),
      name: z.string(),
      members: z.array(z.object({ name: z.string(), type: dataTypeSchema, offset: amount })),
      size: amount,
    }),
  ]),
)

/** Whether the parts of a type from outside follow each other within it, so that it has no more leaves than bytes. */
export function isSound(type: DataType): boolean {
  if (type.kind === 'array') return type.count <= Math.max(sizeOf(type), 1024) && isSound(type.element)
  if (type.kind !== 'struct') return true
  let end = 0
  return type.members.every(
    (member) =>
      member.offset >= end && (end = member.offset + sizeOf(member.type)) <= type.size && isSound(member.type),
  )
}

export const declaredSchema = z
  .object({
    name: z.string(),
    type: dataTypeSchema,
    retain: z.boolean(),
    initial: z.custom<Uint8Array>((value) => value instanceof Uint8Array),
    wired: z.array(z.tuple([amount, amount])),
    isChannel: z.boolean(),
  })
  .check(z.refine(({ type, initial }) => isSound(type) && initial.length === sizeOf(type)))

/** Bytes are in base64, and `type` is an index into the `types` beside the list. */
const heldRecord = z.object({ name: z.string(), type: z.int(), bytes: z.string(), origin: z.optional(z.string()) })
const keptRecord = z.extend(heldRecord, {
  mask: z.string(),
  since: z.number(),
  rank: z.enum(['owed', 'spare']),
  typeHash: z.optional(z.string()),
})

export const retainedExportVersion = 1

/** Everything that a PLC retains, as plain JSON. */
export const retainedExportSchema = z.object({
  formatVersion: z.int(),
  types: z.array(dataTypeSchema),
  held: z.array(heldRecord),
  kept: z.array(keptRecord),
})

export const snapshotsSchema = z.array(z.object({ from: z.string(), values: z.array(keptRecord) }))

export type HeldRecord = z.infer<typeof heldRecord>
export type KeptRecord = z.infer<typeof keptRecord>
export type RetainedExport = z.infer<typeof retainedExportSchema>

export interface ImportOutcome {
  /** The variables that now have the imported value, whole. */
  taken: number
  /** These values are kept, and come back with their variable or their type. */
  notTaken: { name: string; reason: string }[]
}
