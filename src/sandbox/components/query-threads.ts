import { Worker } from 'node:worker_threads'
import { clientOf } from '../../protocol/rpc/dispatcher.ts'
import { RpcPeer } from '../../protocol/rpc/peer.ts'
import { portChannel } from '../../protocol/rpc/port-channel.ts'
import type { Client } from '../../protocol/service.ts'
import type { Feature } from '../../runtime/host-context.ts'
import { overloaded } from '../../runtime/http/http-error.ts'
import { queryService } from './query-service.ts'

const maxThreads = 4
/** So that one Component's slow queries, or slow readers, leave threads for the others. */
const maxThreadsOfOne = 2
const maxWaitingOfOne = 256
const idleMs = 20_000
const queryMemoryMb = 512

type Queries = Client<typeof queryService.methods>

/** Lends out threads for queries. One whose query is cancelled or too slow is ended, and the others go on. */
export class QueryThreads {
  readonly #alive = new Set<RpcPeer>()
  readonly #idle = new Map<RpcPeer, NodeJS.Timeout>()
  readonly #waiting: { owner: string; begin: () => void }[] = []
  /** The owner of each thread that is lent. */
  readonly #borrowers: string[] = []

  async use<T>(owner: string, signal: AbortSignal, work: (queries: Queries) => Promise<T>): Promise<T> {
    if (this.#waiting.filter((each) => each.owner === owner).length >= maxWaitingOfOne)
      throw overloaded(`${maxWaitingOfOne} queries are waiting; try again`, 429)
    await new Promise<void>((begin) => {
      this.#waiting.push({ owner, begin })
      this.#admitNext()
    })
    try {
      if (signal.aborted) throw overloaded('the query waited too long for its turn; try again')
      return await this.#onThread(signal, work)
    } finally {
      this.#borrowers.splice(this.#borrowers.indexOf(owner), 1)
      this.#admitNext()
    }
  }

  #admitNext(): void {
    if (this.#borrowers.length >= maxThreads) return
    const next = this.#waiting.find(
      ({ owner }) => this.#borrowers.filter((each) => each === owner).length < maxThreadsOfOne,
    )
    if (!next) return
    this.#waiting.splice(this.#waiting.indexOf(next), 1)
    this.#borrowers.push(next.owner)
    next.begin()
  }

  async #onThread<T>(signal: AbortSignal, work: (queries: Queries) => Promise<T>): Promise<T> {
    const thread = this.#take()
    const end = (): void => thread.close('the query took too long, or its caller has gone')
    signal.addEventListener('abort', end)
    try {
      return await work(clientOf(queryService, thread))
    } finally {
      signal.removeEventListener('abort', end)
      if (this.#alive.has(thread)) this.#idle.set(thread, setTimeout(() => thread.close(), idleMs).unref())
    }
  }

  #take(): RpcPeer {
    for (const [thread, timer] of this.#idle) {
      clearTimeout(timer)
      this.#idle.delete(thread)
      return thread
    }
    const resourceLimits = { maxOldGenerationSizeMb: queryMemoryMb }
    const thread = new RpcPeer(portChannel(new Worker(new URL('query-thread.ts', import.meta.url), { resourceLimits })))
    this.#alive.add(thread)
    void thread.closed.then(() => this.#alive.delete(thread) && this.#idle.delete(thread))
    return thread
  }
}

export const queryThreads: Feature<QueryThreads> = () => new QueryThreads()
