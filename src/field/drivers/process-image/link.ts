import { createSocket } from 'node:dgram'
import { EventEmitter, on, once } from 'node:events'
import { connect, isIP } from 'node:net'
import { parseSocketAddress, type SocketAddress } from '../../../network/network-targets.ts'
import { type IoChannel, widthOf } from '../../../protocol/parts/io-device.ts'
import { packChannel, unpackChannel } from '../../channel-bytes.ts'
import type { OpenLink } from '../../io-link.ts'

const magic = 'EWPI'
const headerBytes = 12
const maxFrameBytes = 65_536

const sizeOfImage = (channels: readonly IoChannel[]): number =>
  channels.reduce((end, channel) => Math.max(end, channel.address + widthOf(channel)), 0)

interface Transport {
  send(frame: Buffer): void
  close(): void
}

function transportTo(address: SocketAddress, frames: EventEmitter): Transport {
  const fail = (error: Error): boolean => frames.emit('frame', error)
  if (address.protocol === 'udp') {
    const socket = createSocket(isIP(address.host) === 6 ? 'udp6' : 'udp4')
      .on('error', fail)
      .on('message', (frame) => frames.emit('frame', frame))
    const connected = once(socket, 'connect')
    connected.catch(fail)
    socket.connect(address.port, address.host)
    return {
      send: (frame) => void connected.then(() => socket.send(frame)).catch(fail),
      close: () => void socket.close(),
    }
  }
  const socket = (
    address.protocol === 'unix' ? connect(address.path) : connect(address.port, address.host)
  ).setNoDelay()
  let pending: Buffer = Buffer.alloc(0)
  socket.on('error', fail).on('close', () => fail(new Error('the daemon closed the connection')))
  socket.on('data', (chunk: Buffer) => {
    for (pending = Buffer.concat([pending, chunk]); pending.length >= headerBytes;) {
      const end = headerBytes + pending.readUInt32LE(8)
      if (end > maxFrameBytes) return void socket.destroy(new Error('the daemon sent something that is no frame'))
      if (pending.length < end) return
      frames.emit('frame', pending.subarray(0, end))
      pending = pending.subarray(end)
    }
  })
  return {
    send(frame) {
      if (socket.destroyed) process.nextTick(fail, new Error('the daemon closed the connection'))
      else socket.write(frame)
    },
    close: () => void socket.destroy(),
  }
}

const processImage: OpenLink = ({ settings, trace }) => {
  const address = parseSocketAddress(settings().processImage?.address ?? '') as SocketAddress
  const frames = new EventEmitter()
  const transport = transportTo(address, frames)
  let outputs = Buffer.alloc(0)
  let sequence = 0

  async function answerTo(request: Buffer): Promise<Buffer> {
    // A datagram may be lost, so it is sent again a few times before the link counts as lost.
    const repeating =
      address.protocol === 'udp' ? setInterval(() => transport.send(request), settings().timeoutMs / 4) : undefined
    const arrivals = on(frames, 'frame', { close: ['close'] }) as AsyncIterable<[Buffer | Error]>
    trace?.('sent', request)
    transport.send(request)
    try {
      for await (const [frame] of arrivals) {
        if (frame instanceof Error) throw frame
        trace?.('received', frame)
        if (frame.length < headerBytes || frame.toString('latin1', 0, 4) !== magic)
          throw new Error(`the daemon's frame does not start with ${magic}`)
        if (frame.readUInt32LE(4) === request.readUInt32LE(4)) return frame.subarray(headerBytes)
      }
    } finally {
      clearInterval(repeating)
    }
    throw new Error('the connection was closed')
  }

  return {
    close() {
      frames.emit('close')
      transport.close()
    },
    declare(declared) {
      outputs = Buffer.alloc(sizeOfImage(declared))
    },
    setOutputs(values) {
      for (const [terminal, value] of values)
        if (terminal.address + widthOf(terminal) <= outputs.length)
          packChannel(terminal, outputs, terminal.address, value)
    },
    requestsFor: (writes, reads) => [{ writes, reads }],
    apart: (writes) => [writes],
    async perform({ reads }) {
      const header = Buffer.alloc(headerBytes)
      header.write(magic, 'latin1')
      header.writeUInt32LE((sequence = (sequence + 1) >>> 0), 4)
      header.writeUInt32LE(outputs.length, 8)
      const image = await answerTo(Buffer.concat([header, outputs]))
      const inputBytes = sizeOfImage(reads)
      if (image.length >= inputBytes)
        return { values: new Map(reads.map((each) => [each.key, unpackChannel(each, image, each.address)])) }
      // An image of another size may have another layout, so none of it is trusted.
      const cause = `the daemon sent ${image.length} bytes, and the inputs take ${inputBytes}`
      return { values: new Map(), unread: new Map(reads.map(({ key }) => [key, cause])) }
    },
  }
}

export default processImage
