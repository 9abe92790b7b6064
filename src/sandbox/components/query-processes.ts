import { errorMessage } from '../../resources/error-message.ts'
import { clientOf } from '../../rpc/dispatcher.ts'
import { RpcPeer } from '../../rpc/peer.ts'
import type { Client } from '../../rpc/service.ts'
import type { Feature } from '../../runtime/host-context.ts'
import { overloaded, HttpError } from '../../runtime/http/http-error.ts'
import { forkHelper } from '../helper-process.ts'
import { queryService } from './query-service.ts'

const maxProcesses = 4
/** So that one Component's slow queries, or slow readers, leave processes for the others. */
const maxProcessesOfOne = 2
const maxWaitingOfOne = 256
const idleMs = 20_000
const queryMemoryMb = 512
const outOfMemory = 'the query ran out of memory'

type Queries = Client<typeof queryService.methods>

function startQueryProcess(): RpcPeer {
  const heap = [`--max-old-space-size=${queryMemoryMb}`, '--max-semi-space-size=8']
  const child = forkHelper(new URL('query-process.ts', import.meta.url), [], heap)
  return new RpcPeer({
    send: (message) => void child.send(message as object),
    listen(onMessage, onClose) {
      // V8 ends a process by a signal when its heap is full.
      child
        .on('message', onMessage)
        .on('exit', (_code, signal) => onClose(signal ? outOfMemory : 'the query process ended'))
    },
    close: () => void child.kill('SIGKILL'),
  })
}

/** Lends out processes for queries. One whose query is cancelled or too slow is ended, and the others go on. */
export class QueryProcesses {
  readonly #alive = new Set<RpcPeer>()
  readonly #idle = new Map<RpcPeer, NodeJS.Timeout>()
  readonly #waiting: { owner: string; begin: () => void }[] = []
  /** The owner of each process that is lent. */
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
      return await this.#inProcess(signal, work)
    } finally {
      this.#borrowers.splice(this.#borrowers.indexOf(owner), 1)
      this.#admitNext()
    }
  }

  #admitNext(): void {
    if (this.#borrowers.length >= maxProcesses) return
    const next = this.#waiting.find(
      ({ owner }) => this.#borrowers.filter((each) => each === owner).length < maxProcessesOfOne,
    )
    if (!next) return
    this.#waiting.splice(this.#waiting.indexOf(next), 1)
    this.#borrowers.push(next.owner)
    next.begin()
  }

  async #inProcess<T>(signal: AbortSignal, work: (queries: Queries) => Promise<T>): Promise<T> {
    const helper = this.#take()
    const end = (): void => helper.close('the query took too long, or its caller has gone')
    signal.addEventListener('abort', end)
    try {
      return await work(clientOf(queryService, helper))
    } catch (error) {
      if (errorMessage(error) !== outOfMemory) throw error
      throw new HttpError(400, `the query needs more than ${queryMemoryMb} MB; narrow it with $match or $project`)
    } finally {
      signal.removeEventListener('abort', end)
      if (this.#alive.has(helper)) this.#idle.set(helper, setTimeout(() => helper.close(), idleMs).unref())
    }
  }

  #take(): RpcPeer {
    for (const [helper, timer] of this.#idle) {
      clearTimeout(timer)
      this.#idle.delete(helper)
      return helper
    }
    const helper = startQueryProcess()
    this.#alive.add(helper)
    void helper.closed.then(() => this.#alive.delete(helper) && this.#idle.delete(helper))
    return helper
  }
}

export const queryProcesses: Feature<QueryProcesses> = () => new QueryProcesses()
