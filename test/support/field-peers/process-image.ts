import { once } from 'node:events'
import { createServer, type Socket } from 'node:net'
import { unusedPort } from '../unused-port.ts'
import type { FieldPeer } from './field-peer.ts'

/** A fieldbus daemon, written from the documented framing, since the protocol is our own. */
export default async function startDaemon(): Promise<FieldPeer> {
  const port = await unusedPort()
  const inputs = Buffer.alloc(16)
  const sockets = new Set<Socket>()
  let histories = Array.from({ length: 8 }, () => [0])
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.on('error', () => undefined).on('close', () => sockets.delete(socket)))
    socket.on('data', (frame: Buffer) => {
      histories.forEach((history, index) => {
        const value = frame.length >= 14 + 2 * index ? frame.readInt16LE(12 + 2 * index) : history.at(-1)!
        if (value !== history.at(-1)) history.push(value)
      })
      socket.write(Buffer.concat([frame.subarray(0, 8), Buffer.of(inputs.length, 0, 0, 0), inputs]))
    })
  })
  const listen = () => once(server.listen(port, '127.0.0.1'), 'listening')
  async function close() {
    const closed = once(server.close(), 'close')
    for (const socket of sockets) socket.destroy()
    await closed
  }
  await listen()
  return {
    port,
    spec: (through) => ({ processImage: { address: `tcp://127.0.0.1:${through}` } }),
    input: (index) => ({ address: 2 * index }),
    output: (index) => ({ address: 2 * index }),
    set: async (index, value) => void inputs.writeInt16LE(value, 2 * index),
    history: async (index) => [...histories[index]],
    async restart() {
      await close()
      histories = histories.map(() => [0])
      await listen()
    },
    [Symbol.asyncDispose]: close,
  }
}
