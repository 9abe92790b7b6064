import type { z } from 'zod/mini'

/** Parses what users' code passed, and otherwise throws with the way to call it. */
export function parseArguments<T>(schema: z.ZodMiniType<T>, value: unknown, usage: string): T {
  const result = schema.safeParse(value)
  if (result.success) return result.data
  const field = result.error.issues[0]?.path.findLast((step) => typeof step === 'string')
  throw new TypeError(`${field ? `"${field}" is not valid; ` : ''}call it like ${usage}`)
}
