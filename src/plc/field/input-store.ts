import { storeValue } from '../../field/channel-bytes.ts'
import { fromRaw, type Terminal } from '../../field/terminals.ts'
import type { ListOrder } from '../../field/value-list.ts'
import type { PortDefinition } from '../../ports/block.ts'
import { sizeOf, type Storage, storageOf } from '../../ports/types.ts'
import { type Value, viewOf } from '../../ports/values.ts'

export interface InputPlace {
  terminal: Terminal
  port: PortDefinition
}

/** Answers false for a value that needs the general way. */
type QuickStore = (view: DataView, at: number, value: Value) => boolean

const quickStores: Partial<Record<Storage, QuickStore>> = {
  bool: (view, at, value) => typeof value === 'boolean' && (view.setUint8(at, Number(value)), true),
  int16: (view, at, value) =>
    typeof value === 'number' && value === (value << 16) >> 16 && (view.setInt16(at, value, true), true),
  uint16: (view, at, value) =>
    typeof value === 'number' && value === (value & 0xffff) && (view.setUint16(at, value, true), true),
  int32: (view, at, value) =>
    typeof value === 'number' && value === (value | 0) && (view.setInt32(at, value, true), true),
  uint32: (view, at, value) =>
    typeof value === 'number' && value === value >>> 0 && (view.setUint32(at, value, true), true),
  float32: (view, at, value) => typeof value === 'number' && (view.setFloat32(at, value, true), true),
  float64: (view, at, value) => typeof value === 'number' && (view.setFloat64(at, value, true), true),
}

const quickStoreOf = ({ type }: PortDefinition): QuickStore | undefined =>
  type.kind === 'elementary' ? quickStores[storageOf[type.name]] : undefined

/** Puts a raw value into its port. Throws `PortError` if it does not fit, and then leaves the port as it was. */
export function storeInput({ terminal, port }: InputPlace, view: DataView, raw: Value): void {
  const { type, offset } = port
  const value = fromRaw(terminal, type, raw)
  if (quickStoreOf(port)?.(view, offset, value)) return
  if (type.kind !== 'array') return storeValue(type, view, offset, value)
  const whole = new Uint8Array(sizeOf(type))
  storeValue(type, viewOf(whole), 0, value)
  new Uint8Array(view.buffer, view.byteOffset).set(whole, offset)
}

/** Stores the lists of one order. It keeps flat arrays, since a node may store a hundred thousand values a second. */
export class ListStore {
  readonly #inputs: InputPlace[]
  readonly #indices: number[]
  readonly #offsets: number[]
  readonly #quick: (QuickStore | undefined)[]

  constructor(order: ListOrder, inputs: readonly InputPlace[]) {
    this.#inputs = inputs.filter(({ terminal }) => order.has(terminal.key))
    this.#indices = this.#inputs.map(({ terminal }) => order.get(terminal.key) as number)
    this.#offsets = this.#inputs.map(({ port }) => port.offset)
    this.#quick = this.#inputs.map(({ terminal, port }) => (terminal.scaling ? undefined : quickStoreOf(port)))
  }

  /** Answers how many inputs it has stored. Throws as `storeInput` does. */
  store(view: DataView, items: readonly Value[]): number {
    const count = this.#indices.length
    for (let at = 0; at < count; at++) {
      const raw = items[this.#indices[at] as number] as Value
      if (!this.#quick[at]?.(view, this.#offsets[at] as number, raw))
        storeInput(this.#inputs[at] as InputPlace, view, raw)
    }
    return count
  }
}
