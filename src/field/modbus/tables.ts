import type { Value } from '../../ports/values.ts'
import { type ModbusTable, widthOf } from '../../protocol/parts/io-device.ts'
import type { Terminal } from '../terminals.ts'
import { decoderOf, encode } from './register-values.ts'

/** The cells of one table, from the lowest address that was used to the highest. */
interface Span {
  first: number
  cells: Uint16Array
}

const growthStep = 64

function widened(span: Span | undefined, address: number, count: number): Span {
  const first = Math.min(span?.first ?? Infinity, address - (address % growthStep))
  const end = Math.max(span ? span.first + span.cells.length : 0, address + count + growthStep)
  const cells = new Uint16Array(end - first)
  if (span) cells.set(span.cells, span.first - first)
  return { first, cells }
}

/** The four tables of one Modbus device. A coil is stored as a register that is 0 or 1. */
export class ModbusTables {
  readonly #spans = new Map<ModbusTable | undefined, Span>()

  /** A view that can be written to, until other addresses are asked for. */
  cells(table: ModbusTable | undefined, address: number, count: number): Uint16Array {
    let span = this.#spans.get(table)
    if (!span || address < span.first || address + count > span.first + span.cells.length)
      this.#spans.set(table, (span = widened(span, address, count)))
    return span.cells.subarray(address - span.first, address - span.first + count)
  }

  cellsOf(terminal: Terminal): Uint16Array {
    return this.cells(terminal.table, terminal.address, widthOf(terminal))
  }

  get(terminal: Terminal): Value {
    const cells = this.cellsOf(terminal)
    const bytes = Buffer.allocUnsafe(2 * cells.length)
    cells.forEach((cell, index) => bytes.writeUInt16BE(cell, 2 * index))
    return decoderOf(terminal)(bytes, 0)
  }

  set(terminal: Terminal, value: Value): void {
    encode(terminal, value, this.cellsOf(terminal))
  }
}
