import type { Socket } from 'node:net'
import { deserialize, serialize } from 'node:v8'
import type { Channel } from './channel.ts'

const headerSize = 4

/** Length-prefixed structured clones, between the processes of one node. */
export function socketChannel(socket: Socket): Channel {
  return {
    send(message) {
      const body = serialize(message)
      if (!socket.writable) return
      const header = Buffer.allocUnsafe(headerSize)
      header.writeUInt32BE(body.length)
      // One system call for all that is sent in a tick.
      socket.cork()
      socket.write(header)
      socket.write(body)
      process.nextTick(() => socket.uncork())
    },
    listen(onMessage, onClose) {
      let chunks: Buffer[] = []
      let buffered = 0
      let needed = headerSize
      socket.on('data', (chunk: Buffer) => {
        chunks.push(chunk)
        buffered += chunk.length
        if (buffered < needed) return
        let rest = chunks.length === 1 ? chunk : Buffer.concat(chunks)
        const frameSize = (): number => headerSize + (rest.length < headerSize ? 0 : rest.readUInt32BE())
        for (needed = frameSize(); rest.length >= needed; needed = frameSize()) {
          onMessage(deserialize(rest.subarray(headerSize, needed)))
          rest = rest.subarray(needed)
        }
        chunks = rest.length > 0 ? [rest] : []
        buffered = rest.length
      })
      socket.on('error', () => socket.destroy())
      socket.on('close', () => onClose('the process went away'))
    },
    close: () => socket.destroySoon(),
  }
}
