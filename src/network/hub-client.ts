import { X509Certificate } from 'node:crypto'
import { once } from 'node:events'
import type { IncomingMessage } from 'node:http'
import { request } from 'node:https'
import { WebSocket } from 'ws'
import { fingerprint } from '../pki/read-certificate.ts'
import type { Identity } from '../protocol/access/identity.ts'
import { endWhenSilent, hubPaths, protocolHeader, protocolVersion } from '../protocol/hub-protocol.ts'
import { UserError } from '../resources/error-message.ts'
import type { Dispatcher } from '../rpc/dispatcher.ts'
import { RpcPeer } from '../rpc/peer.ts'
import { webSocketChannel } from '../rpc/websocket-channel.ts'

/** The hub answered, and said no. */
export class HubRefusal extends UserError {
  readonly status: number

  constructor(status: number, message: string) {
    super(message)
    this.status = status
  }
}

export interface HubTarget extends Partial<Identity> {
  url: string
  /** The hub's authority, in PEM. */
  ca: string
}

const answerWithinMs = 10_000
const maxAnswerLength = 64 * 1024
const maxMessageBytes = 256 * 1024 * 1024

// The authority signs one server only, the hub, so any address that leads to it will do.
const trustOf = ({ ca, cert, key }: HubTarget): object => ({ ca, cert, key, checkServerIdentity: () => undefined })

async function textOf(answer: IncomingMessage): Promise<string> {
  let text = ''
  for await (const chunk of answer.setEncoding('utf8')) if ((text += chunk).length > maxAnswerLength) break
  if (answer.statusCode !== 200) throw new HubRefusal(answer.statusCode ?? 0, text.trim().slice(0, 500))
  return text
}

async function exchange(url: URL, options: object, body?: string): Promise<string> {
  const signal = AbortSignal.timeout(answerWithinMs)
  const sent = request(url, { method: body ? 'POST' : 'GET', agent: false, signal, ...options })
  const [answer] = (await once(sent.on('error', () => undefined).end(body), 'response')) as [IncomingMessage]
  return textOf(answer)
}

/** One request on a connection of its own. */
export function askHub(target: HubTarget, path: string, body?: object): Promise<string> {
  return exchange(new URL(path, target.url), trustOf(target), JSON.stringify(body))
}

/** The hub's authority, once it is seen to be the pinned one. Nothing secret is sent for it. */
export async function fetchAuthority(url: string, pinned: string): Promise<string> {
  const text = await exchange(new URL(hubPaths.authority, url), { rejectUnauthorized: false })
  // Only the certificate that was checked is kept, whatever else the text holds.
  const authority = new X509Certificate(text)
  if (fingerprint(authority) === pinned) return authority.toString()
  throw new HubRefusal(421, `${url} is another hub than the one that was meant; check the URL`)
}

export function dialHub(
  target: HubTarget,
  path: string,
  { headers, served, signal }: { headers?: Record<string, string>; served?: Dispatcher; signal?: AbortSignal } = {},
): Promise<RpcPeer> {
  const socket = new WebSocket(new URL(path, target.url), {
    ...trustOf(target),
    headers: { [protocolHeader]: String(protocolVersion), ...headers },
    handshakeTimeout: answerWithinMs,
    maxPayload: maxMessageBytes,
    perMessageDeflate: false,
  })
  const end = (): void => socket.terminate()
  signal?.addEventListener('abort', end)
  socket.once('close', () => signal?.removeEventListener('abort', end))
  return new Promise((resolve, reject) => {
    socket.on('error', reject)
    socket.on('unexpected-response', (_request, answer) => void textOf(answer).catch(reject).finally(end))
    socket.once('open', () => {
      endWhenSilent(socket, 'dialled')
      resolve(new RpcPeer(webSocketChannel(socket), served))
    })
  })
}
