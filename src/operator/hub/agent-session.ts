import { setTimeout as delay } from 'node:timers/promises'
import type { WebSocket } from 'ws'
import { Allowance } from '../../pacing/allowance.ts'
import { type Caller, type Hello, hubLinkService, hubService } from '../../protocol/services/hub.ts'
import { CodedError } from '../../resources/coded-error.ts'
import { clientOf, ServiceTable } from '../../rpc/dispatcher.ts'
import { EventQueue } from '../../rpc/event-queue.ts'
import { RpcPeer } from '../../rpc/peer.ts'
import { webSocketChannel } from '../../rpc/websocket-channel.ts'
import type { OperatorContext } from '../operator-context.ts'
import type { NodeSession, NodeState } from '../site/node-state.ts'
import { SiteReconciler } from '../site/site-reconciler.ts'
import { type Admitted, Enrolments } from './enrolment.ts'
import { keepStop } from './kept-stop.ts'

/** Sixteen of these may be on the link ahead of a stop. */
const chunkBytes = 32 * 1024
/** A controller that has rebooted waits this long for its earlier connection to be found dead. */
const signOfLifeWithinMs = 3000

export interface SessionContext {
  site: SiteReconciler
  enrolments: Enrolments
  operator: OperatorContext
}

async function* chunksOf(bytes: Uint8Array, offset: number): AsyncIterable<Uint8Array> {
  for (let at = offset; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes)
}

/** Whether an agent other than the caller still answers on this connection. */
async function isOtherAgent({ peer, instance }: NodeSession, caller: Caller): Promise<boolean> {
  if (instance !== undefined && instance === caller.instance) return false
  return clientOf(hubLinkService, peer)
    .report(undefined, { signal: AbortSignal.timeout(signOfLifeWithinMs) })
    .then(Boolean, () => false)
}

/** Serves one agent. It can read only what its own plan names, and report only on itself. */
export function serveAgent(
  socket: WebSocket,
  admitted: Admitted,
  { site, enrolments, operator }: SessionContext,
): RpcPeer {
  const { node, controller } = admitted
  const { events } = operator
  let greeting: Promise<void> | undefined
  let greeted: NodeState | undefined
  const directives = new EventQueue<string>({ capacity: 1 })
  const eventAllowance = new Allowance(200, 2000)
  const notPlanned = (): CodedError => new CodedError('NotFound', "that is not in this node's plan")

  function shutOut(cause: string): never {
    peer.close(cause)
    throw new CodedError('Forbidden', cause)
  }

  // Revoking a node finds only the connection that has said hello, so no other may do anything.
  const state = (): NodeState =>
    greeted?.session === session ? greeted : shutOut('this connection does not stand for its node')

  function nodeState(): NodeState {
    if (!enrolments.isStillAdmitted(admitted)) shutOut('this node was revoked')
    return site.node(node.metadata.name)
  }

  function refuseAsClone({ rivals }: NodeState, caller: Caller): never {
    const isNews = !rivals.condition
    rivals.refuse(caller, () => site.request())
    if (isNews && rivals.condition)
      void events.record(node, 'Warning', rivals.condition.reason, rivals.condition.message)
    site.request()
    throw new CodedError(
      'Conflict',
      'another controller is connected with the same key; if this one is a copy, delete its identity.json and join it as a node of its own',
    )
  }

  /** The controller that is connected keeps its place for as long as it answers. */
  async function greet({ instance, host, ...hello }: Hello & Caller, signal: AbortSignal): Promise<void> {
    const caller = { instance, host }
    if (!nodeState().hello) await keepStop(node, peer, operator)
    const before = nodeState()
    if (before.rivals.mustWait(caller, before.session ? performance.now() : before.absentSince))
      refuseAsClone(before, caller)
    let silent: NodeSession | undefined
    for (let other = nodeState().session; other && other !== silent; other = nodeState().session) {
      if (await isOtherAgent(other, caller)) refuseAsClone(nodeState(), caller)
      silent = other
    }
    signal.throwIfAborted()
    const known = nodeState()
    session.instance = instance
    known.rivals.admit(caller)
    known.connect(session, hello)
    greeted = known
  }

  const services = new ServiceTable().serve(hubService, {
    hello(hello, { signal }) {
      if (greeting) throw new CodedError('Conflict', 'this connection has said hello already')
      return (greeting = greet(hello, signal))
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
      // An agent sends its waiting events without waiting for the answer to its hello.
      await greeting
      // Waiting here makes the agent keep its events while the API is away.
      while (state() && eventAllowance.take() && !(await events.record(node, 'Warning', reason, message)))
        await delay(2000, undefined, { ref: false })
    },
  })

  const peer = new RpcPeer(webSocketChannel(socket), services)
  const session: NodeSession = { ...controller, peer, send: (directive) => directives.push(directive) }
  void peer.closed.then(() => {
    directives.end()
    greeted?.disconnect(session)
    site.request()
  })
  return peer
}
