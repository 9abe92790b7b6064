import { formatType } from '../../ports/types.ts'
import type { Value } from '../../ports/values.ts'
import { type ModbusTable, widthOf } from '../../protocol/parts/io-device.ts'
import { packChannel, unpackChannel } from '../channel-bytes.ts'
import type { Terminal } from '../terminals.ts'

const lowFirst = ({ isLowFirst }: Terminal, words: Uint16Array): Uint16Array =>
  isLowFirst ? words.slice() : words.toReversed()

/** The four tables of one Modbus device. A coil is stored as a register that is 0 or 1. */
export class ModbusTables {
  readonly #tables = new Map<ModbusTable | undefined, Uint16Array>()

  cells(table: ModbusTable | undefined, address: number, count: number): Uint16Array {
    if (!this.#tables.has(table)) this.#tables.set(table, new Uint16Array(65_536))
    return (this.#tables.get(table) as Uint16Array).subarray(address, address + count)
  }

  get(terminal: Terminal): Value {
    // Any register that is not zero is true.
    if (terminal.bit === undefined && formatType(terminal.raw) === 'BOOL') return this.#cellsOf(terminal)[0] !== 0
    return unpackChannel(terminal, Buffer.from(lowFirst(terminal, this.#cellsOf(terminal)).buffer), 0)
  }

  set(terminal: Terminal, value: Value): void {
    const words = terminal.bit === undefined ? new Uint16Array(widthOf(terminal)) : this.#cellsOf(terminal).slice()
    packChannel(terminal, Buffer.from(words.buffer), 0, value)
    this.#cellsOf(terminal).set(lowFirst(terminal, words))
  }

  #cellsOf(terminal: Terminal): Uint16Array {
    return this.cells(terminal.table, terminal.address, widthOf(terminal))
  }
}
