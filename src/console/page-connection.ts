import type { WebSocket } from 'ws'
import { ApiError, ApiUnreachable } from '../kube/api-error.ts'
import type { KubeClient } from '../kube/client.ts'
import { HubRefusal } from '../network/hub-client.ts'
import { reviewEveryMs } from '../operator/hub/user-access.ts'
import type { Operator } from '../operator/operator.ts'
import { CodedError } from '../resources/coded-error.ts'
import { type Dispatcher, ServiceTable } from '../rpc/dispatcher.ts'
import { RpcPeer } from '../rpc/peer.ts'
import { webSocketChannel } from '../rpc/websocket-channel.ts'
import { consoleService } from './console-service.ts'
import { fleetFeed } from './fleet-feed.ts'
import type { Sessions } from './sessions.ts'
import { Viewer } from './viewer.ts'

const signInWithinMs = 10_000

/** The page tells a refusal, which it shows, from an outage, which it waits out. */
function forPage(error: unknown): unknown {
  if (error instanceof ApiUnreachable)
    return new CodedError('Unavailable', 'the operator cannot reach its API at present')
  if (!(error instanceof ApiError || error instanceof HubRefusal)) return error
  if (error.status === 404) return new CodedError('NotFound', error.message)
  return new CodedError([401, 403].includes(error.status) ? 'Forbidden' : 'Unavailable', error.message)
}

function translating(inner: Dispatcher): Dispatcher {
  return {
    call: (request, signal) =>
      inner.call(request, signal).catch((error: unknown) => Promise.reject(forPage(error) as Error)),
    async *stream(request, signal) {
      try {
        yield* inner.stream(request, signal)
      } catch (error) {
        throw forPage(error)
      }
    },
  }
}

/** Serves one open page. Its streams to nodes end with it. */
export function servePage(socket: WebSocket, operator: Operator, client: KubeClient, sessions: Sessions): void {
  let viewer: Viewer | undefined
  let hasTried = false
  const ended = (): CodedError => new CodedError('Forbidden', 'sign in first')
  function signedIn(): Viewer {
    if (viewer && sessions.isOpen(viewer.session)) return viewer
    throw ended()
  }

  const services = new ServiceTable().serve(consoleService, {
    async signIn(credentials) {
      if (hasTried) throw new CodedError('Conflict', 'a connection signs in once')
      hasTried = true
      const session = await sessions.open(credentials)
      const opened = (viewer = new Viewer(session, operator, client))
      void peer.closed.then(() => opened[Symbol.dispose]())
      return { session: session.key, user: session.user }
    },
    signOut: () => sessions.end(signedIn().session),
    ping: () => void signedIn(),
    sites: () => signedIn().sites(),
    fleet: ({ site }, { signal }) => fleetFeed(operator, site, () => signedIn().hiddenKinds(site), signal),
    resource: ({ site, ...resource }) => signedIn().details(site, resource),
    rights: async (place) => (await signedIn().node(place)).granted(),
    callNode: async ({ request, ...place }, { signal }) => (await signedIn().node(place)).node.call(request, signal),
    async *streamNode({ request, ...place }, { signal }) {
      const grant = await signedIn().node(place)
      yield* grant.node.stream(request, AbortSignal.any([signal, grant.ended]))
      grant.ended.throwIfAborted()
    },
  })

  const peer = new RpcPeer(webSocketChannel(socket), translating(services))
  const review = async (): Promise<void> => signedIn().review()
  const timers = [
    setTimeout(() => viewer ?? peer.close(), signInWithinMs),
    setInterval(
      () =>
        void review().catch((error: unknown) => (forPage(error) as CodedError).code === 'Forbidden' && peer.close()),
      reviewEveryMs,
    ),
  ]
  void peer.closed.then(() => timers.forEach(clearTimeout))
}
