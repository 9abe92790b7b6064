import type { WebSocket } from 'ws'
import { UserError } from '../resources/error-message.ts'

/** Raised when an agent and an operator of different versions would misunderstand each other. */
export const protocolVersion = 1
export const protocolHeader = 'x-edgewright-protocol'
export const hubPaths = { authority: '/v1/authority', enrol: '/v1/enrol', agent: '/v1/agent', user: '/v1/user' }

const pingEveryMs = 5000
const silenceMs = 20_000

/** Ends a connection on which nothing arrives. The end that dialled pings. */
export function endWhenSilent(socket: WebSocket, role: 'dialled' | 'accepted'): void {
  const silence = setTimeout(() => socket.terminate(), silenceMs)
  const pinging = role === 'dialled' ? setInterval(() => socket.ping(), pingEveryMs) : undefined
  for (const event of ['ping', 'pong', 'message']) socket.on(event, () => silence.refresh())
  socket.once('close', () => {
    clearTimeout(silence)
    clearInterval(pinging)
  })
}

export interface JoinToken {
  namespace: string
  name: string
  secret: string
  /** Of the hub's certificate authority. */
  fingerprint: string
}

export const formatJoinToken = ({ namespace, name, secret, fingerprint }: JoinToken): string =>
  [namespace, name, secret, fingerprint].join(':')

export function parseJoinToken(text: string): JoinToken {
  const [, namespace, name, secret, fingerprint] =
    /^([a-z\d-]+):([a-z\d.-]+):([\w-]{20,64}):([\da-f]{64})$/.exec(text.trim()) ?? []
  if (namespace && name && secret && fingerprint) return { namespace, name, secret, fingerprint }
  throw new UserError('this is not a whole join token; "edgewright join NAME" prints one')
}
