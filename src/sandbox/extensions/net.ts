import { createSocket } from 'node:dgram'
import { lookup } from 'node:dns/promises'
import { once } from 'node:events'
import { connect } from 'node:net'
import { Duplex } from 'node:stream'
import { connect as connectTls } from 'node:tls'
import { isDeepStrictEqual } from 'node:util'
import * as z from 'zod/mini'
import { parseSocketAddress, type SocketAddress } from '../../network/network-targets.ts'
import { errorCode } from '../../resources/error-message.ts'
import { megabyte } from '../../runtime/http/request-body.ts'
import { Call } from '../isolates/call.ts'
import type { Extension } from '../isolates/extension.ts'
import { parseArguments } from './arguments.ts'

const maxSockets = 32
const maxBytes = megabyte
const timeout = z._default(z.int().check(z.positive(), z.lte(86_400_000)), 10_000)
const pem = z.optional(z.string())
const connectOptions = z.prefault(z.object({ timeout, ca: pem, cert: pem, key: pem, servername: pem }), {})
const readOptions = z.prefault(
  z.object({ timeout, length: z.optional(z.int().check(z.positive(), z.lte(maxBytes))) }),
  {},
)

async function openDatagrams(host: string, port: number): Promise<Duplex> {
  const { address, family } = await lookup(host)
  const socket = createSocket(family === 6 ? 'udp6' : 'udp4')
  const stream = new Duplex({
    readableObjectMode: true,
    readableHighWaterMark: 256,
    read: () => undefined,
    write: (data: Buffer, _encoding, done) => socket.send(data, done),
    destroy: (error, done) => socket.close(() => done(error)),
  })
  socket.on('message', (data) => stream.readableLength < stream.readableHighWaterMark && stream.push(data))
  socket.on('error', (error) => stream.destroy(error))
  socket.connect(port, address)
  await once(socket, 'connect')
  return stream
}

async function open(
  address: SocketAddress,
  { timeout: limitMs, ...tls }: z.infer<typeof connectOptions>,
): Promise<Duplex> {
  if (address.protocol === 'udp') return openDatagrams(address.host, address.port)
  const socket =
    address.protocol === 'unix'
      ? connect(address.path)
      : address.protocol === 'tls'
        ? connectTls(address.port, address.host, tls)
        : connect(address.port, address.host)
  try {
    await once(socket, address.protocol === 'tls' ? 'secureConnect' : 'connect', {
      signal: AbortSignal.timeout(limitMs),
    })
    return socket.setNoDelay()
  } catch (error) {
    socket.destroy()
    throw errorCode(error) === 'ABORT_ERR' ? new Error(`there was no connection within ${limitMs} ms`) : error
  }
}

/** What has arrived, exactly `length` bytes, or one datagram; `undefined` once the other end has closed. */
async function read(
  socket: Duplex,
  { timeout: limitMs, length }: z.infer<typeof readOptions>,
): Promise<Uint8Array | undefined> {
  const { promise, resolve, reject } = Promise.withResolvers<Uint8Array | undefined>()
  const timer = setTimeout(
    () => reject(Object.assign(new Error(`nothing arrived within ${limitMs} ms`), { code: 'Timeout' })),
    limitMs,
  )
  const look = (): void => {
    const data = socket.read(length) as Buffer | null
    if (data) resolve(new Uint8Array(data))
    else if (socket.errored) reject(socket.errored)
    else if (socket.destroyed || socket.readableEnded) resolve(undefined)
    else return
    socket.off('readable', look)
  }
  socket.on('readable', look).on('close', look)
  look()
  try {
    return await promise
  } finally {
    clearTimeout(timer)
    socket.off('readable', look).off('close', look)
  }
}

/** Sockets, only to the addresses that the resource lists. They close with the isolate. */
export function netExtension(listed: readonly string[] = []): Extension {
  let lastId = 0
  const ended = new Set<number>()
  const socketsOf = (call: Call): Map<unknown, Promise<Duplex>> => {
    const sockets = new Map<unknown, Promise<Duplex>>()
    call.signal.addEventListener('abort', () =>
      sockets.forEach(
        (socket) =>
          void socket.then(
            (each) => each.destroy(),
            () => undefined,
          ),
      ),
    )
    return sockets
  }
  const find = (call: Call, id: unknown): Promise<Duplex> =>
    call.state(socketsOf).get(id) ?? Promise.reject(new Error('the socket is closed'))
  return {
    guest: new URL('../guest/net.ts', import.meta.url),
    operations: {
      async 'net.connect'(call, text, options) {
        const address = parseSocketAddress(String(text))
        const sockets = call.state(socketsOf)
        if (!address || !listed.some((each) => isDeepStrictEqual(parseSocketAddress(each), address)))
          throw new Error(`${String(text)} is not listed in network.sockets`)
        // Those that the other end has closed make room.
        for (const each of sockets.size >= maxSockets ? ended : []) if (sockets.delete(each)) ended.delete(each)
        if (sockets.size >= maxSockets) throw new RangeError(`at most ${maxSockets} sockets may be open; close some`)
        const id = ++lastId
        const opening = open(
          address,
          parseArguments(connectOptions, options, "net.connect('tls://host:8883', { ca, timeout: 5000 })"),
        )
        sockets.set(id, opening)
        await opening.then(
          (socket) => socket.on('error', () => undefined).on('close', () => sockets.has(id) && ended.add(id)),
          (error: unknown) => sockets.delete(id) && Promise.reject(error as Error),
        )
        return id
      },
      async 'net.write'(call, id, data) {
        const socket = await find(call, id)
        if (typeof data !== 'string' && !(data instanceof Uint8Array)) throw new TypeError('write takes text or bytes')
        if (data.length + socket.writableLength > maxBytes)
          throw new RangeError('at most 1 MB may wait to be sent; await each write')
        await new Promise<void>((resolve, reject) => socket.write(data, (error) => (error ? reject(error) : resolve())))
      },
      'net.read': async (call, id, options) =>
        read(await find(call, id), parseArguments(readOptions, options, 'socket.read({ length: 8, timeout: 1000 })')),
      async 'net.close'(call, id) {
        const socket = call.state(socketsOf).get(id)
        call.state(socketsOf).delete(id)
        ended.delete(id as number)
        ;(await socket)?.destroy()
      },
    },
  }
}
