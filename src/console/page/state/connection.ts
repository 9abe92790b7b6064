import { CodedError } from '../../../resources/coded-error.ts'
import { errorMessage } from '../../../resources/error-message.ts'
import { clientOf, router } from '../../../rpc/dispatcher.ts'
import { RpcPeer } from '../../../rpc/peer.ts'
import { webSocketChannel } from '../../../rpc/websocket-channel.ts'
import { consolePaths, consoleService, type Credentials } from '../../console-service.ts'
import { Observable } from './observable.ts'

export interface ConnectionState {
  phase: 'connecting' | 'online' | 'offline' | 'signedOut'
  user?: string
  /** Why the last sign-in failed. */
  refusal?: string
}

const sessionKey = 'edgewright.session'
const pingEveryMs = 3000
const answerWithinMs = 8000
const retryAfterMs = 2000

function openSocket(): Promise<RpcPeer> {
  const socket = new WebSocket(location.origin.replace(/^http/, 'ws') + consolePaths.socket)
  const giveUp = setTimeout(() => socket.close(), answerWithinMs)
  return new Promise<RpcPeer>((resolve, reject) => {
    socket.addEventListener('open', () => resolve(new RpcPeer(webSocketChannel(socket))))
    socket.addEventListener('close', () =>
      reject(new CodedError('Unavailable', 'the console’s server does not answer')),
    )
  }).finally(() => clearTimeout(giveUp))
}

/** The page's one socket. It signs in, notices silence, and comes back by itself. */
class Connection {
  readonly state = new Observable<ConnectionState>({ phase: 'connecting' })
  readonly server = clientOf(
    consoleService,
    router((request) => {
      if (!this.#peer) throw new CodedError('Unavailable', 'the console is offline')
      return [this.#peer, request]
    }),
  )
  #peer: RpcPeer | undefined

  start(): void {
    // A link pasted into an open page changes only the fragment.
    addEventListener('hashchange', () => location.hash.startsWith('#link=') && location.reload())
    const link = new URLSearchParams(location.hash.slice(1)).get('link')
    if (!link) return void this.#resume()
    location.replace('#/')
    this.#connect({ link }).catch((error: unknown) => this.#resume(errorMessage(error)))
  }

  signIn(token: string): Promise<void> {
    return this.#connect({ token })
  }

  async signOut(): Promise<void> {
    localStorage.removeItem(sessionKey)
    await this.server.signOut().catch(() => undefined)
    location.reload()
  }

  async #resume(refusal?: string): Promise<void> {
    const session = localStorage.getItem(sessionKey)
    if (!session) return void (this.state.value = { phase: 'signedOut', refusal })
    try {
      await this.#connect({ session })
    } catch (error) {
      if (error instanceof CodedError && ['Forbidden', 'Invalid'].includes(error.code)) {
        if (localStorage.getItem(sessionKey) === session) localStorage.removeItem(sessionKey)
        return this.#resume(refusal ?? error.message)
      }
      this.#goOffline()
    }
  }

  #goOffline(): void {
    this.#peer = undefined
    this.state.value = { phase: 'offline', user: this.state.value.user }
    setTimeout(() => void this.#resume(), retryAfterMs)
  }

  async #connect(credentials: Credentials): Promise<void> {
    const peer = await openSocket()
    const server = clientOf(consoleService, peer)
    const { session, user } = await server.signIn(credentials).catch((error: unknown) => {
      peer.close()
      throw error
    })
    localStorage.setItem(sessionKey, session)
    this.#peer = peer
    this.state.value = { phase: 'online', user }
    const ping = (): Promise<void> => server.ping(undefined, { signal: AbortSignal.timeout(answerWithinMs) })
    const pinging = setInterval(() => void ping().catch(() => peer.close()), pingEveryMs)
    void peer.closed.then(() => {
      clearInterval(pinging)
      this.#goOffline()
    })
  }
}

export const connection = new Connection()
