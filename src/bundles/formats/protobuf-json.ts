import * as z from 'zod/mini'
import { isJsonObject } from '../../resources/schema/crd.ts'

/** Protobuf JSON spells keys in two ways. The keys of `attrs` are users' own. */
export function camelCased(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(camelCased)
  if (!isJsonObject(value)) return value
  const entries = Object.entries(value).filter(([, member]) => member !== null)
  return Object.fromEntries(
    entries.map(([key, member]) => [
      key.replaceAll(/_([a-z])/g, (_all, letter: string) => letter.toUpperCase()),
      key === 'attrs' ? member : camelCased(member),
    ]),
  )
}

/** An enum by name or number. Absent, it is undefined. */
export function protobufEnum<const Name extends string>(...names: Name[]): z.ZodMiniType<Name | undefined> {
  return z.optional(
    z.pipe(
      z.transform((given: unknown) => (typeof given === 'number' ? (names[given] ?? given) : given)),
      z.enum(names),
    ),
  )
}

export const protobufDuration = z.string().check(z.regex(/^\d+(\.\d+)?s$/, 'must be seconds, such as "30s"'))

/** The one member of a value such as `{ "signed": 10 }`. */
export const plainValueOf = (value: Record<string, unknown> | undefined): unknown =>
  Object.entries(value ?? {}).find(([key]) => key !== 'ts')?.[1]
