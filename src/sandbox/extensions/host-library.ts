import { megabyte } from '../../runtime/http/request-body.ts'
import type { Extension, Operation } from '../isolates/extension.ts'

/** The functions run on the gateway's thread, so their input is kept small enough to take milliseconds. */
const maxInputBytes = 8 * megabyte

function sizeOf(value: unknown): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return value.length
  if (typeof value !== 'object' || value === null) return 8
  return Object.values(value).reduce((sum: number, member) => sum + sizeOf(member), 8)
}

/** A global object whose synchronous functions run on the host. They must check their arguments' types. */
export function hostLibrary(global: string, functions: Record<string, (...args: never[]) => unknown>): Extension {
  const operations = Object.entries(functions).map(([name, run]): [string, Operation] => [
    `${global}.${name}`,
    (_call, ...args) => {
      if (sizeOf(args) > maxInputBytes)
        throw new RangeError(`${global}.${name} takes at most ${maxInputBytes / megabyte} MB`)
      return run(...(args as never[]))
    },
  ])
  return {
    guest: new URL('../guest/libraries/host-library.ts', import.meta.url),
    settings: { [global]: Object.keys(functions) },
    syncOperations: Object.fromEntries(operations),
  }
}
