import { holdsBits, type ModbusTable } from '../../../protocol/parts/io-device.ts'
import type { ModbusTables } from '../../modbus/tables.ts'

// Our own, since the library's server applies a write of several registers one by one, which would tear a value.

const exception = { function: 1, address: 2, quantity: 3 }

/** The coils or registers that a request names. */
interface Run {
  table: ModbusTable
  address: number
  count: number
}

/** What a well-formed request asks for. The write comes first. */
interface Order {
  write?: Run & { values: (present: Uint16Array) => number[] }
  read?: Run
  /** How many bytes of the request its answer repeats, where nothing is read. */
  echo?: number
}

function runAt(request: Buffer, offset: number, table: ModbusTable, most: number): Run | undefined {
  if (request.length < offset + 4) return undefined
  const [address, count] = [request.readUInt16BE(offset), request.readUInt16BE(offset + 2)]
  return count >= 1 && count <= most ? { table, address, count } : undefined
}

function readMany(request: Buffer, table: ModbusTable): Order | undefined {
  const read = runAt(request, 1, table, holdsBits(table) ? 2000 : 125)
  return read && { read }
}

function writeOne(request: Buffer, table: ModbusTable): Order | undefined {
  if (request.length < 5) return undefined
  const [address, word] = [request.readUInt16BE(1), request.readUInt16BE(3)]
  if (holdsBits(table) && word !== 0 && word !== 0xff00) return undefined
  return { write: { table, address, count: 1, values: () => [holdsBits(table) ? Number(word > 0) : word] }, echo: 5 }
}

function writeMany(request: Buffer, offset: number, table: ModbusTable, most: number): Order | undefined {
  const [run, data, areBits] = [runAt(request, offset, table, most), request.subarray(offset + 5), holdsBits(table)]
  if (!run || data.length !== request[offset + 4] || data.length !== bytesFor(run.count, areBits)) return undefined
  const values = Array.from({ length: run.count }, (_none, index) =>
    areBits ? (data.readUInt8(index >> 3) >> (index & 7)) & 1 : data.readUInt16BE(index * 2),
  )
  return { write: { ...run, values: () => values }, echo: 5 }
}

function writeMasked(request: Buffer): Order | undefined {
  if (request.length !== 7) return undefined
  const [address, kept, set] = [request.readUInt16BE(1), request.readUInt16BE(3), request.readUInt16BE(5)]
  const values = ([present = 0]: Uint16Array): number[] => [(present & kept) | (set & ~kept)]
  return { write: { table: 'holdingRegister', address, count: 1, values }, echo: 7 }
}

function writeAndRead(request: Buffer): Order | undefined {
  const [reading, writing] = [readMany(request, 'holdingRegister'), writeMany(request, 5, 'holdingRegister', 121)]
  return reading && writing && { ...writing, ...reading }
}

/** Each answers nothing where a quantity, a length or a value is invalid. */
const functions: Record<number, ((request: Buffer) => Order | undefined) | undefined> = {
  1: (request) => readMany(request, 'coil'),
  2: (request) => readMany(request, 'discreteInput'),
  3: (request) => readMany(request, 'holdingRegister'),
  4: (request) => readMany(request, 'inputRegister'),
  5: (request) => writeOne(request, 'coil'),
  6: (request) => writeOne(request, 'holdingRegister'),
  15: (request) => writeMany(request, 1, 'coil', 1968),
  16: (request) => writeMany(request, 1, 'holdingRegister', 123),
  22: writeMasked,
  23: writeAndRead,
}

const bytesFor = (count: number, areBits: boolean): number => (areBits ? Math.ceil(count / 8) : count * 2)

function encodeCells(cells: Uint16Array, areBits: boolean): Buffer {
  const data = Buffer.alloc(bytesFor(cells.length, areBits))
  cells.forEach((cell, index) =>
    areBits
      ? data.writeUInt8(data.readUInt8(index >> 3) | (cell << (index & 7)), index >> 3)
      : data.writeUInt16BE(cell, index * 2),
  )
  return Buffer.concat([Buffer.of(data.length), data])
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
  const parse = functions[code]
  if (!parse) return refuse(exception.function)
  const order = parse(request)
  if (!order) return refuse(exception.quantity)
  const { write, read, echo } = order
  const cellsIn = (run: Run | undefined): (ServedCell | undefined)[] =>
    run ? Array.from({ length: run.count }, (_none, index) => served.get(`${run.table} ${run.address + index}`)) : []
  const [written, asked] = [cellsIn(write), cellsIn(read)]
  if (!written.every((cell) => cell?.isWritable) || asked.includes(undefined)) return refuse(exception.address)

  const now = performance.now()
  for (const cell of written) if (cell) cell.writtenAt = now
  for (const cell of asked) if (cell) cell.readAt = now
  if (write) {
    const cells = tables.cells(write.table, write.address, write.count)
    cells.set(write.values(cells))
  }
  if (!read) return request.subarray(0, echo)
  const cells = tables.cells(read.table, read.address, read.count)
  return Buffer.concat([Buffer.of(code), encodeCells(cells, holdsBits(read.table))])
}
