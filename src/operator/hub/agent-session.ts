import { setTimeout as delay } from 'node:timers/promises'
import type { WebSocket } from 'ws'
import { Allowance } from '../../protocol/allowance.ts'
import { ServiceTable } from '../../protocol/rpc/dispatcher.ts'
import { EventQueue } from '../../protocol/rpc/event-queue.ts'
import { RpcPeer } from '../../protocol/rpc/peer.ts'
import { webSocketChannel } from '../../protocol/rpc/websocket-channel.ts'
import { RpcError } from '../../protocol/service.ts'
import { hubService } from '../../protocol/services/hub.ts'
import type { NodeSession, NodeState } from '../site/node-state.ts'
import { SiteReconciler } from '../site/site-reconciler.ts'
import { EventRecorder } from '../status/event-recorder.ts'
import { type Admitted, Enrolments } from './enrolment.ts'

const chunkBytes = 256 * 1024

export interface SessionContext {
  site: SiteReconciler
  enrolments: Enrolments
  events: EventRecorder
}

async function* chunksOf(bytes: Uint8Array, offset: number): AsyncIterable<Uint8Array> {
  for (let at = offset; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes)
}

/** Serves one agent. It can read only what its own plan names, and report only on itself. */
export function serveAgent(
  socket: WebSocket,
  admitted: Admitted,
  { site, enrolments, events }: SessionContext,
): RpcPeer {
  const { node, key } = admitted
  let greeted: NodeState | undefined
  const directives = new EventQueue<string>({ capacity: 1 })
  const eventAllowance = new Allowance(200, 2000)
  const notPlanned = (): RpcError => new RpcError('NotFound', "that is not in this node's plan")

  function shutOut(cause: string): never {
    peer.close(cause)
    throw new RpcError('Forbidden', cause)
  }

  // Revoking a node finds only the connection that has said hello, so no other may do anything.
  const state = (): NodeState =>
    greeted?.session === session ? greeted : shutOut('this connection does not stand for its node')

  const services = new ServiceTable().serve(hubService, {
    hello(hello) {
      if (greeted) throw new RpcError('Conflict', 'this connection has said hello already')
      if (!enrolments.isStillAdmitted(admitted)) shutOut('this node was revoked')
      greeted = site.node(node.metadata.name)
      greeted.connect(session, hello)
    },
    directives: () => directives,
    report(report) {
      state().record(report)
      site.request()
    },
    parts({ hashes }) {
      const { profile } = state()
      return hashes.map((hash) => {
        const part = profile?.parts.get(hash)
        if (!part) throw notPlanned()
        return part
      })
    },
    blob({ hash, offset }) {
      const bytes = state().profile?.linked.blobs.get(hash)
      if (!bytes) throw notPlanned()
      return chunksOf(bytes, offset)
    },
    renew: ({ request }) => enrolments.renew(admitted, request),
    async event({ reason, message }) {
      // Waiting here makes the agent keep its events while the API is away.
      while (state() && eventAllowance.take() && !(await events.record(node, 'Warning', reason, message)))
        await delay(2000, undefined, { ref: false })
    },
  })

  const peer = new RpcPeer(webSocketChannel(socket), services)
  const session: NodeSession = {
    peer,
    uid: node.metadata.uid ?? '',
    key,
    send: (directive) => directives.push(directive),
  }
  void peer.closed.then(() => {
    directives.end()
    greeted?.disconnect(session)
    site.request()
  })
  return peer
}
