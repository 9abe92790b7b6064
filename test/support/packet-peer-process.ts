// Runs inside a network namespace, and sends and answers packets there. See packet-peer.ts.
import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import { connect, createServer, isIPv6 } from 'node:net'
import { createInterface } from 'node:readline'
import { pipeline } from 'node:stream'

export interface Target {
  host: string
  port: number
  localAddress?: string
  localPort?: number
}

export type Outcome = 'open' | 'refused' | 'silent'

const silenceMs = 700
const ignore = () => undefined

async function outcomeOf(answer: (signal: AbortSignal) => Promise<unknown>): Promise<Outcome> {
  try {
    await answer(AbortSignal.timeout(silenceMs))
    return 'open'
  } catch (error) {
    // The kernel tells a sender at once of a datagram that its own firewall drops.
    if (error.name === 'AbortError' || error.code === 'EPERM') return 'silent'
    if (error.code === 'ECONNREFUSED') return 'refused'
    throw error
  }
}

const actions = {
  /** Answers on these ports, by TCP and UDP. */
  async serve(ports: number[]) {
    for (const port of ports) {
      const echo = createSocket('udp6').bind(port)
      echo.on('message', (data, from) => echo.send(data, from.port, from.address, ignore))
      await once(createServer((socket) => socket.on('error', ignore).end()).listen(port), 'listening')
    }
  },
  /** Passes the connections to a port on to a Unix socket. */
  async relay({ port, path }: { port: number; path: string }) {
    await once(createServer((socket) => pipeline(socket, connect(path), socket, ignore)).listen(port), 'listening')
  },
  tcp(target: Target) {
    const socket = connect(target).on('error', ignore)
    return outcomeOf((signal) => once(socket, 'connect', { signal })).finally(() =>
      socket.connecting ? socket.destroy() : socket.resetAndDestroy(),
    )
  },
  async udp({ host, port, localAddress, localPort }: Target) {
    const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4').bind(localPort, localAddress)
    socket.connect(port, host, () => socket.send('hello', (error) => error && socket.emit('error', error)))
    return outcomeOf((signal) => once(socket, 'message', { signal })).finally(() => socket.close())
  },
}

export type Actions = typeof actions

createInterface({ input: process.stdin })
  .on('line', (line) => {
    const { id, action, argument } = JSON.parse(line)
    void actions[action](argument)
      .catch(String)
      .then((result) => console.log(JSON.stringify({ id, result })))
  })
  .on('close', () => process.exit())
