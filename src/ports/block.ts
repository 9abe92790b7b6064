import type { Member } from './types.ts'

export type Direction = 'in' | 'out' | 'local'

export type Exposure = 'hmi' | 'opcua'

/** Its offset counts from the start of the block. */
export interface Variable extends Member {
  retain: boolean
}

export interface PortDefinition extends Variable {
  direction: Direction
  expose: Exposure[]
  description?: string
  /** What the port is set to when the PLC stops or faults, as `writeValue` takes it. Without one it holds its value. */
  safeValue?: unknown
}

/** The memory of one program instance or device. */
export interface Block {
  size: number
  ports: PortDefinition[]
  /** State that no path reaches, such as function block instances. It is retained and carried over as ports are. */
  hidden?: Variable[]
  /** The first bytes at a cold start, in base64. The rest are zero. */
  initial: string
}

export const maxBlockBytes = 4 * 1024 * 1024

/** A block's first bytes in the form that a project carries. */
export function encodeInitial(bytes: Uint8Array): string {
  return Buffer.from(bytes.subarray(0, bytes.findLastIndex(Boolean) + 1)).toString('base64')
}

export function initialBlock({ size, initial }: Block): Uint8Array {
  const block = new Uint8Array(size)
  block.set(Buffer.from(initial, 'base64'))
  return block
}
