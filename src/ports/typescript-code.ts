import type { Storage } from './types.ts'

/** What a TypeScript program may export. Only `execute` is required. */
export const lifecycleFunctions = ['initialize', 'start', 'execute', 'stop', 'dispose'] as const
export type LifecycleFunction = (typeof lifecycleFunctions)[number]

export interface TypeScriptCode {
  /** A function body that returns the module's exports. */
  script: string
  /** For each line of `script`, the line of the source, or 0. */
  lines: number[]
}

/** What a program sees an array of each storage as. */
export const typedArrayNames: Record<Storage, string> = {
  bool: 'Uint8Array',
  int8: 'Int8Array',
  uint8: 'Uint8Array',
  int16: 'Int16Array',
  uint16: 'Uint16Array',
  int32: 'Int32Array',
  uint32: 'Uint32Array',
  int64: 'BigInt64Array',
  uint64: 'BigUint64Array',
  float32: 'Float32Array',
  float64: 'Float64Array',
}

/** What the programs of one task may take after they have loaded, garbage that is not yet collected included. */
export const taskMemoryMb = 128
