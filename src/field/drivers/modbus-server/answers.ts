import { holdsBits, type ModbusTable } from '../../../protocol/parts/io-device.ts'
import type { ModbusTables } from '../../modbus/tables.ts'

// Our own, since the library's server applies a write of several registers one by one, which would tear a value.

const exception = { function: 1, address: 2, quantity: 3 }

const functions: Record<number, { table: ModbusTable; most: number; writes?: 'one' | 'many' } | undefined> = {
  1: { table: 'coil', most: 2000 },
  2: { table: 'discreteInput', most: 2000 },
  3: { table: 'holdingRegister', most: 125 },
  4: { table: 'inputRegister', most: 125 },
  5: { table: 'coil', most: 1, writes: 'one' },
  6: { table: 'holdingRegister', most: 1, writes: 'one' },
  15: { table: 'coil', most: 1968, writes: 'many' },
  16: { table: 'holdingRegister', most: 123, writes: 'many' },
}

function encodeCells(cells: Uint16Array, areBits: boolean): Buffer {
  const data = Buffer.alloc(areBits ? Math.ceil(cells.length / 8) : cells.length * 2)
  cells.forEach((cell, index) =>
    areBits
      ? data.writeUInt8(data.readUInt8(index >> 3) | (cell << (index & 7)), index >> 3)
      : data.writeUInt16BE(cell, index * 2),
  )
  return Buffer.concat([Buffer.of(data.length), data])
}

/** The values of a write, or nothing where its length does not fit its quantity. */
function writtenCells(request: Buffer, count: number, areBits: boolean, writes: 'one' | 'many'): number[] | undefined {
  const value = request.readUInt16BE(3)
  if (writes === 'one') return !areBits ? [value] : value === 0 || value === 0xff00 ? [Number(value > 0)] : undefined
  const data = request.subarray(6)
  if (data.length !== request[5] || data.length !== (areBits ? Math.ceil(count / 8) : count * 2)) return undefined
  return Array.from({ length: count }, (_none, index) =>
    areBits ? (data.readUInt8(index >> 3) >> (index & 7)) & 1 : data.readUInt16BE(index * 2),
  )
}

/** A coil or register that a channel covers. Times are on the monotonic clock. */
export interface ServedCell {
  isWritable: boolean
  declaredAt: number
  readAt?: number
  writtenAt?: number
}

/** `served` is keyed as by `cellsOf`. */
export function answer(request: Buffer, tables: ModbusTables, served: ReadonlyMap<string, ServedCell>): Buffer {
  const code = request.readUInt8(0)
  const refuse = (cause: number): Buffer => Buffer.of(code | 0x80, cause)
  const { table, most = 0, writes } = functions[code] ?? {}
  if (!table) return refuse(exception.function)
  if (request.length < 5) return refuse(exception.quantity)
  const [address, count] = [request.readUInt16BE(1), writes === 'one' ? 1 : request.readUInt16BE(3)]
  const cells = writes && writtenCells(request, count, holdsBits(table), writes)
  if (count < 1 || count > most || (writes && !cells)) return refuse(exception.quantity)
  const access = Array.from({ length: count }, (_none, index) => served.get(`${table} ${address + index}`))
  if (access.some((cell) => !cell || (writes && !cell.isWritable))) return refuse(exception.address)
  const now = performance.now()
  for (const cell of access) if (cell) cell[writes ? 'writtenAt' : 'readAt'] = now
  if (!cells)
    return Buffer.concat([Buffer.of(code), encodeCells(tables.cells(table, address, count), holdsBits(table))])
  tables.cells(table, address, count).set(cells)
  return request.subarray(0, 5)
}
