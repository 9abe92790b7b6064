import type { GatheredReadings } from '../../field/readings.ts'
import type { Terminal } from '../../field/terminals.ts'
import { type ListOrder, ValueList } from '../../field/value-list.ts'
import { initialBlock, type PortDefinition } from '../../ports/block.ts'
import { formatType, sizeOf } from '../../ports/types.ts'
import { viewOf } from '../../ports/values.ts'
import { qualityPort, qualityPortsOf } from '../../protocol/parts/io-device.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { neverValid } from '../data-space/area-map.ts'
import type { Patch } from '../data-space/data-space.ts'
import type { DevicePlan } from './field-plan.ts'
import { type InputPlace, ListStore, storeInput } from './input-store.ts'

interface Input extends InputPlace {
  /** Its place among the device's ports. */
  index: number
  isWired: boolean
  qualityOffset: number | undefined
}

interface InputFlaw {
  /** See `neverValid`. */
  mark: number
  /** Absent while the device has not sent the input yet. Only the first is kept, since each new text is a write to the API. */
  cause?: string
}

export interface UnreadInput {
  channel: string
  cause?: string
}

/** The inputs of one device in one data space, each with its own quality. */
export class DeviceInputs {
  readonly terminals: Terminal[]
  readonly #inputs: Input[]
  readonly #flaws = new Map<Input, InputFlaw>()
  /** As the device gave them. Forces and zeros are laid over a copy, so that they leave nothing behind. */
  readonly #received: Uint8Array
  readonly #view: DataView
  readonly #marks: Float64Array
  readonly #listStores = new WeakMap<ListOrder, ListStore>()
  /** By the name of the port. */
  readonly #qualityOffsets: Map<string, number>

  constructor({ definition, wiredInputs, marks }: DevicePlan, terminals: Terminal[]) {
    const indices = new Map(definition.ports.map(({ name }, index) => [name, index]))
    const portAt = (name: string): PortDefinition => definition.ports[indices.get(name) ?? 0] as PortDefinition
    const wired = new Set(wiredInputs)
    this.terminals = terminals
    this.#inputs = terminals.map((terminal) => {
      const port = portAt(terminal.name)
      return {
        terminal,
        port,
        index: indices.get(terminal.name) ?? 0,
        isWired: wired.has(port.offset),
        qualityOffset: terminal.qualityPort === undefined ? undefined : portAt(terminal.qualityPort).offset,
      }
    })
    this.#received = initialBlock(definition)
    this.#view = viewOf(this.#received)
    this.#marks = marks.fill(0)
    this.#qualityOffsets = new Map(qualityPortsOf(definition.settings).map((name) => [name, portAt(name).offset]))
  }

  get flawCount(): number {
    return this.#flaws.size
  }

  get unread(): UnreadInput[] {
    return Array.from(this.#flaws, ([{ terminal }, { cause }]) => ({ channel: terminal.label, cause }))
  }

  /** Whether logic reads an input that has no valid value. */
  get isWiredOneMissing(): boolean {
    return this.#flaws.keys().some(({ isWired }) => isWired)
  }

  /** Goes on from the same device in the space before. `heardAt` is when that one last delivered, if it ever did. */
  inherit(before: DeviceInputs, heardAt: number): void {
    const earlier = new Map<string, Input>()
    for (const input of before.#inputs) earlier.set(input.terminal.key, input)
    for (const input of before.#inputs) earlier.set(input.terminal.name, input)
    this.#flaws.clear()
    for (const input of this.#inputs) {
      const old = earlier.get(input.terminal.name) ?? earlier.get(input.terminal.key)
      if (old && formatType(old.port.type) === formatType(input.port.type)) {
        const { offset, type } = old.port
        this.#received.set(before.#received.subarray(offset, offset + sizeOf(type)), input.port.offset)
        const flaw = before.#flaws.get(old)
        if (flaw) this.#flaws.set(input, old.terminal.key === input.terminal.key ? { ...flaw } : { mark: flaw.mark })
      } else if (heardAt > 0) this.#flaws.set(input, { mark: neverValid })
    }
    // In a simulated device, people set these too.
    for (const [name, offset] of this.#qualityOffsets) {
      const old = before.#qualityOffsets.get(name)
      if (old !== undefined) this.#received[offset] = before.#received[old] ?? 0
    }
  }

  /** `heardAt` is the time of the exchange before, or 0. Answers whether `unread` has changed. */
  take(readings: GatheredReadings, heardAt: number): boolean {
    if (this.#flaws.size === 0 && !readings.unread && this.#storesAll(readings)) return false
    const { values, unread, lastValidAt } = readings
    let isNews = false
    for (const input of this.#inputs) {
      const { key } = input.terminal
      const raw = values.get(key)
      let cause = unread?.get(key)
      if (raw !== undefined && cause === undefined) {
        try {
          storeInput(input, this.#view, raw)
          if (this.#flaws.size > 0 && this.#flaws.delete(input)) isNews = true
          continue
        } catch (error) {
          cause = errorMessage(error)
        }
      }
      const flaw = this.#flaws.get(input)
      if (flaw && (flaw.cause !== undefined || cause === undefined)) continue
      const mark = flaw?.mark ?? (heardAt === 0 ? neverValid : (lastValidAt?.get(key) ?? heardAt))
      this.#flaws.set(input, { mark, cause })
      isNews = true
    }
    return isNews
  }

  /** A device none of whose inputs is valid has no quality, although it answers. */
  setQuality(isUp: boolean): void {
    const own = this.#qualityOffsets.get(qualityPort) ?? 0
    this.#received[own] = Number(isUp && (this.#flaws.size === 0 || this.#flaws.size < this.#inputs.length))
    if (this.#qualityOffsets.size === 1) return
    for (const input of this.#inputs)
      if (input.qualityOffset !== undefined)
        this.#received[input.qualityOffset] = Number(isUp && !this.#flaws.has(input))
  }

  write(patches: readonly Patch[]): void {
    for (const { offset, bytes } of patches) this.#received.set(bytes, offset)
  }

  /** `zeroes` says which inputs `onLinkLoss: zero` applies to. */
  copyTo(block: Uint8Array, zeroes: 'none' | 'flawed' | 'all'): void {
    if (zeroes === 'all') return void block.fill(0)
    block.set(this.#received)
    if (zeroes === 'none') return
    // One that has never been sent keeps its initial value for as long as it is awaited.
    for (const [{ port }, { mark, cause }] of this.#flaws)
      if (mark !== neverValid || cause !== undefined) block.fill(0, port.offset, port.offset + sizeOf(port.type))
  }

  /** Call it before the values are published, so that nobody takes a substitute for a good value. */
  markFlawed(): void {
    for (const [{ index }, { mark }] of this.#flaws) this.#marks[index] = mark
  }

  /** Call it after the values are published. */
  unmarkValid(): void {
    for (const input of this.#inputs) if (!this.#flaws.has(input)) this.#marks[input.index] = 0
  }

  /** The quick way, for as long as all is well. Answers false if the general way has to look at each input. */
  #storesAll({ parts }: GatheredReadings): boolean {
    let stored = 0
    try {
      for (const part of parts) {
        if (!(part instanceof ValueList)) return false
        let store = this.#listStores.get(part.order)
        if (!store) this.#listStores.set(part.order, (store = new ListStore(part.order, this.#inputs)))
        stored += store.store(this.#view, part.items)
      }
    } catch {
      return false
    }
    return stored === this.#inputs.length
  }
}
