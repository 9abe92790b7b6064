import { Worker } from 'node:worker_threads'
import { clientOf } from '../../protocol/rpc/dispatcher.ts'
import { RpcPeer } from '../../protocol/rpc/peer.ts'
import { portChannel } from '../../protocol/rpc/port-channel.ts'
import type { Client } from '../../protocol/service.ts'
import type { Feature } from '../../runtime/host-context.ts'
import { overloaded } from '../../runtime/http/http-error.ts'
import { queryService } from './query-service.ts'

const maxThreads = 4
const maxWaiting = 256
const idleMs = 3000
export const queryMemoryMb = 1024

type Queries = Client<typeof queryService.methods>

/** Lends out threads for queries. One whose query is cancelled or too slow is ended, and the others go on. */
export class QueryThreads {
  readonly #idle = new Map<RpcPeer, NodeJS.Timeout>()
  readonly #waiting: (() => void)[] = []
  #lent = 0

  async use<T>(signal: AbortSignal, work: (queries: Queries) => Promise<T>): Promise<T> {
    if (this.#waiting.length >= maxWaiting) throw overloaded(`${maxWaiting} queries are waiting; try again`, 429)
    if (this.#lent < maxThreads) this.#lent++
    else await new Promise<void>((turn) => this.#waiting.push(turn))
    const thread = this.#take()
    const end = (): void => thread.close('the query took too long, or its caller has gone')
    signal.addEventListener('abort', end)
    try {
      if (signal.aborted) end()
      return await work(clientOf(queryService, thread))
    } finally {
      signal.removeEventListener('abort', end)
      if (!signal.aborted) this.#idle.set(thread, setTimeout(() => thread.close(), idleMs).unref())
      const next = this.#waiting.shift()
      if (next) queueMicrotask(next)
      else this.#lent--
      void thread.closed.then(() => this.#idle.delete(thread))
    }
  }

  #take(): RpcPeer {
    for (const [thread, timer] of this.#idle) {
      clearTimeout(timer)
      this.#idle.delete(thread)
      return thread
    }
    return new RpcPeer(
      portChannel(
        new Worker(new URL('query-thread.ts', import.meta.url), {
          resourceLimits: { maxOldGenerationSizeMb: queryMemoryMb },
        }),
      ),
    )
  }
}

export const queryThreads: Feature<QueryThreads> = () => new QueryThreads()
