import { createSocket } from 'node:dgram'
import { EventEmitter, on, once } from 'node:events'
import { connect, isIP } from 'node:net'
import { parseSocketAddress, type SocketAddress } from '../../protocol/network-targets.ts'
import { type IoChannel, widthOf } from '../../protocol/parts/io-device.ts'
import { errorCode } from '../../resources/error-message.ts'
import { packChannel, unpackChannel } from './channel-bytes.ts'
import type { IoDriver } from './io-driver.ts'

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

const processImage: IoDriver = ({ settings }) => {
  const address = parseSocketAddress(settings.processImage?.address ?? '') as SocketAddress
  const inputs = settings.channels.filter(({ isOutput }) => !isOutput)
  const [inputBytes, outputBytes] = [
    sizeOfImage(inputs),
    sizeOfImage(settings.channels.filter(({ isOutput }) => isOutput)),
  ]
  const frames = new EventEmitter()
  const transport = transportTo(address, frames)
  let sequence = 0

  async function answerTo(request: Buffer): Promise<Buffer> {
    // A datagram may be lost, so it is sent again a few times before the link counts as lost.
    const repeating =
      address.protocol === 'udp' ? setInterval(() => transport.send(request), settings.timeoutMs / 4) : undefined
    const arrivals = on(frames, 'frame', {
      signal: AbortSignal.timeout(Math.ceil(settings.timeoutMs)),
    }) as AsyncIterable<[Buffer | Error]>
    transport.send(request)
    try {
      for await (const [frame] of arrivals) {
        if (frame instanceof Error) throw frame
        if (frame.length < headerBytes || frame.toString('latin1', 0, 4) !== magic)
          throw new Error(`the daemon's frame does not start with ${magic}`)
        if (frame.readUInt32LE(4) === sequence) return frame.subarray(headerBytes)
      }
    } catch (error) {
      if (errorCode(error) !== 'ABORT_ERR') throw error
    } finally {
      clearInterval(repeating)
    }
    throw new Error('the daemon did not answer in time')
  }

  return {
    close: () => transport.close(),
    async exchange(outputs) {
      const request = Buffer.alloc(headerBytes + outputBytes)
      request.write(magic, 'latin1')
      request.writeUInt32LE((sequence = (sequence + 1) >>> 0), 4)
      request.writeUInt32LE(outputBytes, 8)
      for (const [channel, value] of outputs) packChannel(channel, request, headerBytes + channel.address, value)
      const image = await answerTo(request)
      if (image.length < inputBytes)
        throw new Error(`the daemon sent ${image.length} bytes, and the inputs take ${inputBytes}`)
      return new Map(inputs.map((channel) => [channel, unpackChannel(channel, image, channel.address)]))
    },
  }
}

export default processImage
