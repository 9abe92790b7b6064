import { createServer, type Socket } from 'node:net'
import { listen } from '../../protocol/listen.ts'
import { holdsBits, type ModbusTable, widthOf } from '../../protocol/parts/io-device.ts'
import type { IoDriver } from './io-driver.ts'
import { ModbusTables } from './modbus-tables.ts'

// Our own, since the library's server applies a write of several registers one by one, which would tear a value.

const exception = { function: 1, address: 2, quantity: 3 }
const headerBytes = 7
const maxConnections = 64
const idleMs = 10 * 60_000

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

/** `isWritable` knows the declared addresses, and has no answer for any other. */
function answer(
  request: Buffer,
  tables: ModbusTables,
  isWritable: (table: ModbusTable, address: number) => boolean | undefined,
): Buffer {
  const code = request.readUInt8(0)
  const refuse = (cause: number): Buffer => Buffer.of(code | 0x80, cause)
  const { table, most = 0, writes } = functions[code] ?? {}
  if (!table) return refuse(exception.function)
  if (request.length < 5) return refuse(exception.quantity)
  const [address, count] = [request.readUInt16BE(1), writes === 'one' ? 1 : request.readUInt16BE(3)]
  const cells = writes && writtenCells(request, count, holdsBits(table), writes)
  if (count < 1 || count > most || (writes && !cells)) return refuse(exception.quantity)
  const access = Array.from({ length: count }, (_none, index) => isWritable(table, address + index))
  if (access.includes(undefined) || (writes && access.includes(false))) return refuse(exception.address)
  if (!cells)
    return Buffer.concat([Buffer.of(code), encodeCells(tables.cells(table, address, count), holdsBits(table))])
  tables.cells(table, address, count).set(cells)
  return request.subarray(0, 5)
}

const modbusServer: IoDriver = async ({ settings, listenAddress, inputs }) => {
  const { port = 502, wordOrder = 'highFirst' } = settings.modbusServer ?? {}
  const tables = new ModbusTables(wordOrder)
  const declared = new Map(
    settings.channels.flatMap((channel) =>
      Array.from(
        { length: widthOf(channel) },
        (_none, index) => [`${channel.table} ${channel.address + index}`, !channel.isOutput] as const,
      ),
    ),
  )
  const sockets = new Set<Socket>()
  let lastRequestAt = -Infinity
  for (const [channel, value] of inputs) tables.set(channel, value)

  const server = createServer({ noDelay: true }, (socket) => {
    let pending: Buffer = Buffer.alloc(0)
    sockets.add(socket.setTimeout(idleMs, () => socket.destroy()))
    socket.on('error', () => socket.destroy()).on('close', () => sockets.delete(socket))
    socket.on('data', (chunk: Buffer) => {
      for (pending = Buffer.concat([pending, chunk]); pending.length >= headerBytes;) {
        const end = 6 + pending.readUInt16BE(4)
        if (pending.readUInt16BE(2) !== 0 || end < 8 || end > 260 || socket.writableLength > 65_536)
          return void socket.destroy()
        if (pending.length < end) return
        const reply = answer(pending.subarray(headerBytes, end), tables, (table, address) =>
          declared.get(`${table} ${address}`),
        )
        socket.write(
          Buffer.concat([pending.subarray(0, 4), Buffer.of(0, reply.length + 1, pending.readUInt8(6)), reply]),
        )
        pending = pending.subarray(end)
        lastRequestAt = performance.now()
      }
    })
  })
  server.maxConnections = maxConnections
  await listen(server, port, listenAddress, 'spec.modbusServer.port')
  const isStale = (): boolean => performance.now() - lastRequestAt > settings.timeoutMs
  return {
    async exchange(outputs) {
      for (const [channel, value] of outputs) tables.set(channel, value)
      // Otherwise an old command would come back with the first read of any client.
      if (isStale() && settings.onLinkLoss === 'zero') for (const channel of inputs.keys()) tables.set(channel, 0)
      return new Map(Array.from(inputs.keys(), (channel) => [channel, tables.get(channel)]))
    },
    staleness: () => (isStale() ? 'no client is asking' : undefined),
    close() {
      server.close()
      for (const socket of sockets) socket.destroy()
    },
  }
}

export default modbusServer
