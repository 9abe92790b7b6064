import { randomBytes } from 'node:crypto'
import type { IoContext } from '../../io-link.ts'
import type { TopicInputs } from './topic-inputs.ts'
import type { Footprint } from './topic-outputs.ts'

/** What one device keeps from one connection to the next. The maps are by topic. */
export interface DeviceMemory {
  /**
   * It is random, so that no device, node or probe throws another off the broker. It stays, so that a new connection
   * ends the one before, and a late message of that one cannot follow a safe value.
   */
  clientId: string
  /** When it first tried to connect. */
  madeAt: number
  inputs: Map<string, TopicInputs>
  footprints: Map<string, Footprint>
}

const memories = new WeakMap<object, DeviceMemory>()

/** All links of one device are given the same function `settings`. */
export function memoryOf({ settings }: IoContext): DeviceMemory {
  // Every broker must accept 23 letters and digits.
  const clientId = `edgewright${randomBytes(7).toString('hex').slice(1)}`
  const memory = memories.get(settings) ?? {
    clientId,
    madeAt: performance.now(),
    inputs: new Map(),
    footprints: new Map(),
  }
  memories.set(settings, memory)
  return memory
}
