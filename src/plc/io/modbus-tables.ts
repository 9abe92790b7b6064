import { type IoChannel, type ModbusTable, widthOf } from '../../protocol/parts/io-device.ts'
import { formatType } from '../../protocol/ports/types.ts'
import type { Value } from '../../protocol/ports/values.ts'
import { packChannel, unpackChannel } from './channel-bytes.ts'

/** The four tables of one Modbus device. A coil is stored as a register that is 0 or 1. */
export class ModbusTables {
  readonly #tables = new Map<ModbusTable | undefined, Uint16Array>()
  readonly #isHighFirst: boolean

  constructor(wordOrder: 'highFirst' | 'lowFirst') {
    this.#isHighFirst = wordOrder === 'highFirst'
  }

  cells(table: ModbusTable | undefined, address: number, count: number): Uint16Array {
    if (!this.#tables.has(table)) this.#tables.set(table, new Uint16Array(65_536))
    return (this.#tables.get(table) as Uint16Array).subarray(address, address + count)
  }

  get(channel: IoChannel): Value {
    // Any register that is not zero is true.
    if (channel.bit === undefined && formatType(channel.raw) === 'BOOL') return this.#cellsOf(channel)[0] !== 0
    return unpackChannel(channel, Buffer.from(this.#lowFirst(this.#cellsOf(channel)).buffer), 0)
  }

  set(channel: IoChannel, value: Value): void {
    const words = channel.bit === undefined ? new Uint16Array(widthOf(channel)) : this.#cellsOf(channel).slice()
    packChannel(channel, Buffer.from(words.buffer), 0, value)
    this.#cellsOf(channel).set(this.#lowFirst(words))
  }

  #cellsOf(channel: IoChannel): Uint16Array {
    return this.cells(channel.table, channel.address, widthOf(channel))
  }

  #lowFirst(words: Uint16Array): Uint16Array {
    return this.#isHighFirst ? words.toReversed() : words.slice()
  }
}
