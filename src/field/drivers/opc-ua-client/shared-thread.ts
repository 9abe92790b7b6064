import { Worker } from 'node:worker_threads'
import { clientOf, ServiceTable } from '../../../rpc/dispatcher.ts'
import { RpcPeer } from '../../../rpc/peer.ts'
import { portChannel } from '../../../rpc/port-channel.ts'
import type { Client } from '../../../rpc/service.ts'
import type { IoContext } from '../../io-link.ts'
import { clientThreadEvents, clientThreadService } from './thread-service.ts'

/** Longer than the pause between two tries to connect, so that a server that is down does not make the library load again and again. */
const idleMs = 30_000
/** A thread that has answered nothing for this long hangs. */
const watchMs = 30_000

/** A link's share of the thread. */
export interface Seat {
  link: number
  thread: Client<typeof clientThreadService.methods>
  /** Resolves once the link's session is closed. It never rejects. */
  leave(): Promise<void>
}

/** The one thread in which the library runs for all devices, so that its cost and its failures stay away from other drivers. */
class SharedThread {
  hasEnded = false
  readonly #worker = new Worker(new URL('thread/main.ts', import.meta.url), {
    name: 'opc-ua-client',
    // The agent and the command line have no such flag to pass on, and an installed package cannot do without it.
    execArgv: ['--import', new URL('../../../../bin/load-typescript.js', import.meta.url).href],
    resourceLimits: { maxOldGenerationSizeMb: 160, maxYoungGenerationSizeMb: 8 },
  })
  readonly #traces = new Map<number, IoContext['trace']>()
  readonly #peer: RpcPeer
  readonly #thread: Seat['thread']
  readonly #watch = setInterval(() => this.#checkPulse(), watchMs).unref()
  #idle: NodeJS.Timeout | undefined
  #isPinged = false
  #lastLink = 0

  constructor() {
    const events = new ServiceTable().serve(clientThreadEvents, {
      trace: ({ link, direction, text }) => this.#traces.get(link)?.(direction, text),
    })
    const channel = portChannel(this.#worker)
    const listen: typeof channel.listen = (onMessage, onClose) =>
      channel.listen(onMessage, (cause) => onClose(`the OPC UA client failed, and starts again: ${cause}`))
    this.#peer = new RpcPeer({ ...channel, listen }, events)
    this.#thread = clientOf(clientThreadService, this.#peer)
    void this.#peer.closed.then(() => {
      this.hasEnded = true
      clearInterval(this.#watch)
    })
  }

  seat(trace: IoContext['trace']): Seat {
    const link = ++this.#lastLink
    clearTimeout(this.#idle)
    this.#worker.ref()
    this.#traces.set(link, trace)
    let leaving: Promise<void> | undefined
    return { link, thread: this.#thread, leave: () => (leaving ??= this.#leave(link)) }
  }

  async #leave(link: number): Promise<void> {
    await this.#thread.close({ link }).catch(() => undefined)
    this.#traces.delete(link)
    if (this.#traces.size > 0) return
    this.#worker.unref()
    this.#idle = setTimeout(() => this.#peer.close(), idleMs).unref()
  }

  #checkPulse(): void {
    if (this.#isPinged) return this.#peer.close('the OPC UA client hung, and starts again')
    this.#isPinged = true
    this.#thread.ping().then(
      () => (this.#isPinged = false),
      () => undefined,
    )
  }
}

let shared: SharedThread | undefined

/** Starts the thread if none runs. */
export function takeSeat(trace: IoContext['trace']): Seat {
  if (!shared || shared.hasEnded) shared = new SharedThread()
  return shared.seat(trace)
}
