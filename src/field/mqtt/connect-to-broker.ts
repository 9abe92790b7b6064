import { connect as connectTcp, isIP, type Socket } from 'node:net'
import { connect as connectTls } from 'node:tls'
import type { IClientOptions, MqttClient } from 'mqtt'
import type { ClientCredentials } from '../../protocol/access/identity.ts'
import { BrokerConnection, type MqttVersion, type OutgoingMessage } from './broker-connection.ts'
import { describeReason, describeRefusedConnection, describeSocketError, hungUp } from './broker-errors.ts'
import { type BrokerAddress, parseBrokerUrl } from './broker-url.ts'
import { describePacket } from './describe-packet.ts'
import { loadMqttClient } from './load-library.ts'
import { Garbled, omittedPayload, PacketGate } from './packet-gate.ts'

export interface IncomingMessage {
  topic: string
  /** Left out if the packet was larger than `maxPacketBytes`. */
  payload: Buffer | undefined
  /** The broker had stored it before the subscription, so its age is unknown. */
  isRetained: boolean
}

export interface BrokerOptions {
  url: string
  credentials?: ClientCredentials
  clientId: string
  will?: OutgoingMessage
  /** Without it, MQTT 5 is tried first and then 3.1.1. */
  version?: MqttVersion
  /** Ends the attempt to connect. It has no effect on a connection that stands. */
  signal: AbortSignal
  /** Of a packet from the broker. A larger message is skipped as it arrives, and any other packet ends the connection. */
  maxPacketBytes: number
  /** A silent broker is given up after one and a half times this. The default is 10. */
  keepAliveSeconds?: number
  onMessage?: (message: IncomingMessage) => void
  trace?: (direction: 'sent' | 'received', line: string) => void
}

const longestAttemptMs = 10_000

/** How a broker that speaks only 3.1.1 may answer MQTT 5. */
class MaybeOlder extends Error {}

function dial({ host, port, isTls }: BrokerAddress, { trust, identity }: ClientCredentials = {}): Socket {
  if (!isTls) return connectTcp({ host, port, noDelay: true })
  return connectTls({
    host,
    port,
    servername: isIP(host) ? undefined : host,
    rejectUnauthorized: true,
    ...identity,
    ...(trust && {
      ca: trust.certificates,
      crl: trust.revocations.length > 0 ? trust.revocations : undefined,
      // The store may hold the broker's own certificate, without its authority.
      allowPartialTrustChain: true,
    }),
  }).setNoDelay()
}

function clientOptions(options: BrokerOptions, version: MqttVersion): IClientOptions {
  return {
    ...options.credentials?.login,
    clientId: options.clientId,
    will: options.will && { ...options.will, payload: Buffer.from(options.will.payload) },
    protocolVersion: version === '5' ? 5 : 4,
    keepalive: options.keepAliveSeconds ?? 10,
    connectTimeout: longestAttemptMs,
    clean: true,
    reconnectPeriod: 0,
    resubscribe: false,
    queueQoSZero: false,
    manualConnect: true,
    // The cache is 65,536 buffers, which are all made before the first packet.
    writeCache: false,
    // With DEBUG set, the library's own log would print the password.
    log: () => undefined,
  }
}

function problemOf(error: Error): Error {
  if (error.message === 'Keepalive timeout') return new Error('the broker stopped answering')
  if (error.message === 'connack timeout') return new Error('the broker did not answer in time')
  const isProtocolError = 'code' in error ? typeof error.code === 'number' : error.message.startsWith('Protocol error')
  return isProtocolError || error instanceof Garbled ? new Garbled() : new Error(describeSocketError(error))
}

function listen(client: MqttClient, options: BrokerOptions, end: (reason: Error) => void): void {
  const { trace, onMessage, credentials } = options
  if (trace) {
    client.on('packetsend', (packet) => trace('sent', describePacket(packet)))
    client.on('packetreceive', (packet) => trace('received', describePacket(packet)))
  }
  client.on('packetreceive', (packet) => {
    if (packet.cmd === 'disconnect') end(new Error(`${hungUp}: ${describeReason(packet.reasonCode || 128)}`))
    const code = packet.cmd === 'connack' && (packet.reasonCode ?? packet.returnCode)
    if (!code) return
    const Refused = [1, 129, 130, 132].includes(code) ? MaybeOlder : Error
    end(new Refused(describeRefusedConnection(code, credentials?.login !== undefined)))
  })
  client.on('message', (topic, payload, { retain }) =>
    onMessage?.({ topic, payload: payload.equals(omittedPayload) ? undefined : payload, isRetained: retain }),
  )
  client.on('error', (error) => end(problemOf(error)))
  client.on('close', () => end(new Error(hungUp)))
}

async function connectWith(
  version: MqttVersion,
  address: BrokerAddress,
  options: BrokerOptions,
): Promise<BrokerConnection> {
  const Client = await loadMqttClient()
  options.signal.throwIfAborted()
  const socket = dial(address, options.credentials)
  const gate = new PacketGate(socket, options.maxPacketBytes, version === '5')
  const client = new Client(() => gate, clientOptions(options, version))
  const ending = new AbortController()
  const { promise, resolve, reject } = Promise.withResolvers<BrokerConnection>()
  function end(reason: Error): void {
    ending.abort(reason)
    gate.destroy()
    socket.destroy()
    reject(reason)
  }
  const giveUp = (): void => end(new Error('the broker did not answer in time'))
  options.signal.addEventListener('abort', giveUp)
  gate.on('error', (error) => end(problemOf(error)))
  listen(client, options, end)
  client.once('connect', () => resolve(new BrokerConnection(client, ending.signal, end)))
  try {
    client.connect()
    return await promise
  } catch (error) {
    end(error as Error)
    throw error
  } finally {
    options.signal.removeEventListener('abort', giveUp)
  }
}

/**
 * Opens one connection with a clean session. It never connects again by itself, and queues nothing once it has ended.
 * The text of an error is fit for a status: it stays the same between attempts, and holds no secret.
 */
export async function connectToBroker(options: BrokerOptions): Promise<BrokerConnection> {
  const address = parseBrokerUrl(options.url)
  if (typeof address === 'string') throw new Error(address)
  const isUnexplained = (error: unknown): boolean => error instanceof Error && error.message === hungUp
  try {
    return await connectWith(options.version ?? '5', address, options).catch((error: unknown) => {
      const mayBeOlder = error instanceof MaybeOlder || error instanceof Garbled || isUnexplained(error)
      if (options.version || !mayBeOlder) throw error
      return connectWith('3.1.1', address, options)
    })
  } catch (error) {
    if (!isUnexplained(error)) throw error
    const hint = address.isTls ? 'speaks TLS, and whether it needs identityStore' : 'needs mqtts://'
    throw new Error(`${hungUp} without an answer; check whether this port ${hint}`, { cause: error })
  }
}
