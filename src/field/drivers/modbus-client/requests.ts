// Modbus requests and their answers, without the framing that a line adds.
import { holdsBits, type ModbusTable } from '../../../protocol/parts/io-device.ts'

const readFunctions = { coil: 1, discreteInput: 2, holdingRegister: 3, inputRegister: 4 }
const writeFunctions = { oneCoil: 5, oneRegister: 6, coils: 15, registers: 16, mask: 22 }
const exceptionFlag = 0x80

const exceptionNames: Record<number, string | undefined> = {
  1: 'illegal function',
  2: 'illegal data address',
  3: 'illegal data value',
  4: 'server device failure',
  5: 'acknowledge',
  6: 'server device busy',
  7: 'negative acknowledge',
  8: 'memory parity error',
  10: 'gateway path unavailable',
  11: 'gateway target device failed to respond',
}

export const illegalFunction = 1
/** The device does not know the function, the address or the value. */
export const meansIllegal = (exception: number): boolean => exception >= 1 && exception <= 3
export const meansBusy = (exception: number | undefined): boolean => exception === 5 || exception === 6
/** With these a gateway says that the unit behind it is not there. */
export const meansAbsent = (exception: number | undefined): boolean => exception === 10 || exception === 11

function requestOf(code: number, address: number, word: number, moreBytes = 0): Buffer {
  const request = Buffer.alloc(5 + moreBytes)
  request[0] = code
  request.writeUInt16BE(address, 1)
  request.writeUInt16BE(word, 3)
  return request
}

export const readRequest = (table: ModbusTable, address: number, count: number): Buffer =>
  requestOf(readFunctions[table], address, count)

export function writeOneRequest(table: ModbusTable, address: number, cell: number): Buffer {
  if (holdsBits(table)) return requestOf(writeFunctions.oneCoil, address, cell ? 0xff00 : 0)
  return requestOf(writeFunctions.oneRegister, address, cell)
}

export function writeManyRequest(table: ModbusTable, address: number, cells: Uint16Array): Buffer {
  const areBits = holdsBits(table)
  const size = areBits ? Math.ceil(cells.length / 8) : 2 * cells.length
  const request = requestOf(areBits ? writeFunctions.coils : writeFunctions.registers, address, cells.length, 1 + size)
  request[5] = size
  cells.forEach((cell, index) => {
    if (!areBits) request.writeUInt16BE(cell, 6 + 2 * index)
    else if (cell) request.writeUInt8(request.readUInt8(6 + (index >> 3)) | (1 << (index & 7)), 6 + (index >> 3))
  })
  return request
}

/** Sets the bits of `mask` as they are in `cell`. */
export function maskRequest(address: number, mask: number, cell: number): Buffer {
  const request = requestOf(writeFunctions.mask, address, ~mask & 0xffff, 2)
  request.writeUInt16BE(cell & mask, 5)
  return request
}

export const isRead = (request: Buffer): boolean => (request[0] as number) <= readFunctions.inputRegister
export const addressOf = (request: Buffer): number => request.readUInt16BE(1)
const countOf = (request: Buffer): number => request.readUInt16BE(3)

export function tableOf(request: Buffer): ModbusTable {
  const code = request[0] as number
  if (isRead(request)) return Object.keys(readFunctions)[code - 1] as ModbusTable
  return code === writeFunctions.oneCoil || code === writeFunctions.coils ? 'coil' : 'holdingRegister'
}

/** Whether the device confirms it by sending the very same bytes back. */
export const isAnsweredByCopy = (request: Buffer): boolean => !isRead(request) && request.length === usualSize(request)

/** The size of an answer that is no exception. */
export function usualSize(request: Buffer): number {
  if (!isRead(request)) return request[0] === writeFunctions.mask ? 7 : 5
  const count = countOf(request)
  return 2 + ((request[0] as number) <= readFunctions.discreteInput ? Math.ceil(count / 8) : 2 * count)
}

/** The size of the answer that begins at `at`, or 0 if its first two bytes show that it is none to this request. */
export function answerSize(request: Buffer, bytes: Buffer, at: number): number {
  if (bytes[at] === ((request[0] as number) | exceptionFlag)) return 2
  if (bytes[at] !== request[0]) return 0
  const size = usualSize(request)
  return bytes[at + 1] === (isRead(request) ? size - 2 : request[1]) ? size : 0
}

export const exceptionOf = (answer: Buffer): number | undefined =>
  (answer[0] as number) & exceptionFlag ? answer[1] : undefined

export function answers(request: Buffer, answer: Buffer): boolean {
  if (answerSize(request, answer, 0) !== answer.length) return false
  return isRead(request) || exceptionOf(answer) !== undefined || addressOf(answer) === addressOf(request)
}

/** Whether the answer to a write repeats its value or its count. Simple relay boards confirm a coil with any value. */
export const confirms = (request: Buffer, answer: Buffer): boolean =>
  request[0] === writeFunctions.oneCoil || request.compare(answer, 0, answer.length, 0, answer.length) === 0

/** How many coils or registers it covers. */
export const extentOf = (request: Buffer): number => (isAnsweredByCopy(request) ? 1 : countOf(request))

export function describePlace(request: Buffer): string {
  const [address, count] = [addressOf(request), extentOf(request)]
  return `${tableOf(request)} ${address}${count > 1 ? ` to ${address + count - 1}` : ''}`
}

export function describeException(exception: number, request: Buffer): string {
  const named = `Modbus exception ${exception}: ${exceptionNames[exception] ?? 'not in the standard'}`
  if (meansAbsent(exception)) return named
  return `${named}${exception === illegalFunction ? ` ${request[0]}` : ''}, at ${describePlace(request)}`
}
