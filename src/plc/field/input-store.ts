import { storeValue } from '../../field/channel-bytes.ts'
import { fromRaw, type Terminal } from '../../field/terminals.ts'
import type { PortDefinition } from '../../ports/block.ts'
import { sizeOf, type Storage, storageOf } from '../../ports/types.ts'
import { type Value, viewOf } from '../../ports/values.ts'

/** Throws `PortError` for a value that does not fit, and then leaves the port as it was. */
export type InputStore = (view: DataView, raw: Value) => void

/** Each answers false for a value that needs the general way. */
const quickStores: Partial<Record<Storage, (view: DataView, at: number, value: number) => boolean>> = {
  int16: (view, at, value) => value === (value << 16) >> 16 && (view.setInt16(at, value, true), true),
  uint16: (view, at, value) => value === (value & 0xffff) && (view.setUint16(at, value, true), true),
  int32: (view, at, value) => value === (value | 0) && (view.setInt32(at, value, true), true),
  uint32: (view, at, value) => value === value >>> 0 && (view.setUint32(at, value, true), true),
  float32: (view, at, value) => (view.setFloat32(at, value, true), true),
  float64: (view, at, value) => (view.setFloat64(at, value, true), true),
}

/** How a raw value gets into an input's port. It is chosen once, since a node stores many thousand values a second. */
export function inputStore(input: Terminal, { type, offset }: PortDefinition): InputStore {
  const quick = type.kind === 'elementary' ? quickStores[storageOf[type.name]] : undefined
  return (view, raw) => {
    const value = input.scaling ? fromRaw(input, type, raw) : raw
    if (quick && typeof value === 'number' && quick(view, offset, value)) return
    if (type.kind !== 'array') return storeValue(type, view, offset, value)
    const whole = new Uint8Array(sizeOf(type))
    storeValue(type, viewOf(whole), 0, value)
    new Uint8Array(view.buffer, view.byteOffset).set(whole, offset)
  }
}
