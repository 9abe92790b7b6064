import { createServer, type Server } from 'node:net'
import { setTimeout as delay } from 'node:timers/promises'
import { listen } from '../../../network/listen.ts'
import type { IoContext, OpenLink } from '../../io-link.ts'
import { ModbusTables } from '../../modbus/tables.ts'
import { cellsOf, type Terminal } from '../../terminals.ts'
import { answer, type ServedCell } from './answers.ts'
import { ClientSession } from './client-session.ts'
import { Connections } from './connections.ts'

/** A client may read before it writes, or never write an input at all. */
const firstWriteWithinMs = 1000
const portPatienceMs = 1000
/** Keep-alive ends the connections of clients that lost power. */
const socketOptions = { noDelay: true, allowHalfOpen: true, keepAlive: true, keepAliveInitialDelay: 60_000 }

/** The port may still belong to a process that is ending. It gives up before `timeout` does, to name the cause. */
async function listenPatiently(server: Server, { settings, listenAddress }: IoContext): Promise<void> {
  const deadline = performance.now() + Math.min(portPatienceMs, settings().timeoutMs / 2)
  for (;;) {
    try {
      await listen(server, settings().modbusServer?.port ?? 502, listenAddress, 'spec.modbusServer.port')
      return
    } catch (error) {
      if (performance.now() + 50 > deadline) throw error
      await delay(50)
    }
  }
}

const modbusServer: OpenLink = async (context) => {
  const { settings, trace } = context
  const tables = new ModbusTables()
  const connections = new Connections()
  let served = new Map<string, ServedCell>()
  let knownInputs = new Set<string>()
  let [firstRequestAt, lastRequestAt] = [Infinity, -Infinity]

  function respond(request: Buffer): Buffer {
    lastRequestAt = performance.now()
    firstRequestAt = Math.min(firstRequestAt, lastRequestAt)
    return answer(request, tables, served)
  }
  const server = createServer(socketOptions, (socket) => {
    const session = new ClientSession(socket, respond, trace)
    socket.on('close', () => connections.forget(session))
    if (!connections.admit(session, settings().timeoutMs)) session.close()
  })
  await listenPatiently(server, context)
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
      isWritten: (input) => cellsOf(input).some((cell) => served.get(cell)?.writtenAt !== undefined),
      hasHeard: (inputs) => inputs.every(isHeard),
      // A client that connects for each request is there although no connection is.
      isUnread: (output, since) => !isStale() && (cellOf(output)?.readAt ?? 0) < since,
    },
    close() {
      server.close()
      connections.closeAll()
    },
  }
}

export default modbusServer
