import { createServer, type Socket } from 'node:net'
import { listen } from '../../../network/listen.ts'
import type { OpenLink } from '../../io-link.ts'
import { ModbusTables } from '../../modbus/tables.ts'
import { cellsOf, type Terminal } from '../../terminals.ts'
import { answer, type ServedCell } from './answers.ts'

const headerBytes = 7
const maxConnections = 64
const idleMs = 10 * 60_000
/** A client may read before it writes, or never write an input at all. */
const firstWriteWithinMs = 1000

const modbusServer: OpenLink = async ({ settings, listenAddress }) => {
  const tables = new ModbusTables()
  const sockets = new Set<Socket>()
  let served = new Map<string, ServedCell>()
  let knownInputs = new Set<string>()
  let [firstRequestAt, lastRequestAt] = [Infinity, -Infinity]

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
        const reply = answer(pending.subarray(headerBytes, end), tables, served)
        socket.write(
          Buffer.concat([pending.subarray(0, 4), Buffer.of(0, reply.length + 1, pending.readUInt8(6)), reply]),
        )
        pending = pending.subarray(end)
        lastRequestAt = performance.now()
        firstRequestAt = Math.min(firstRequestAt, lastRequestAt)
      }
    })
  })
  server.maxConnections = maxConnections
  await listen(server, settings().modbusServer?.port ?? 502, listenAddress, 'spec.modbusServer.port')
  // A connection that cannot be accepted, for want of descriptors, must not end the thread of all devices.
  server.on('error', () => undefined)
  const isStale = (): boolean => performance.now() - lastRequestAt > settings().timeoutMs
  const cellOf = (terminal: Terminal): ServedCell | undefined => served.get(`${terminal.table} ${terminal.address}`)
  function isHeard(input: Terminal): boolean {
    const { writtenAt, declaredAt = 0 } = cellOf(input) ?? {}
    const waitedMs = performance.now() - Math.max(declaredAt, firstRequestAt)
    return writtenAt !== undefined || waitedMs > Math.min(firstWriteWithinMs, settings().timeoutMs)
  }

  return {
    declare(outputs, inputs) {
      const before = served
      served = new Map()
      for (const terminal of [...inputs, ...outputs]) {
        const fresh = { isWritable: !terminal.isOutput, declaredAt: performance.now() }
        for (const cell of cellsOf(terminal)) {
          const known = before.get(cell)
          served.set(cell, known?.isWritable === fresh.isWritable ? known : { ...fresh })
        }
      }
      for (const input of inputs)
        if (!knownInputs.has(input.key) && cellOf(input)?.writtenAt === undefined) tables.set(input, input.resting)
      knownInputs = new Set(inputs.map(({ key }) => key))
    },
    setOutputs(values) {
      // An output that was removed may have left its address to an input.
      for (const [terminal, value] of values) if (!cellOf(terminal)?.isWritable) tables.set(terminal, value)
    },
    requestsFor: (writes, reads) => [{ writes, reads }],
    apart: (writes) => [writes],
    async perform({ reads }) {
      // Otherwise an old command would come back with the first read of any client.
      if (isStale() && settings().onLinkLoss === 'zero') for (const terminal of reads) tables.set(terminal, 0)
      return { values: new Map(reads.map((terminal) => [terminal.key, tables.get(terminal)])) }
    },
    listener: {
      staleness: () => (isStale() ? 'no client is asking' : undefined),
      hasHeard: (inputs) => inputs.every(isHeard),
      isUnread: (output, since) => sockets.size > 0 && !isStale() && (cellOf(output)?.readAt ?? 0) < since,
    },
    close() {
      server.close()
      for (const socket of sockets) socket.destroy()
    },
  }
}

export default modbusServer
