import { CodedError } from '../resources/coded-error.ts'
import { errorMessage } from '../resources/error-message.ts'
import type { Channel } from './channel.ts'
import { ServiceTable, type Dispatcher, type RpcRequest } from './dispatcher.ts'
import { EventQueue } from './event-queue.ts'
import { isMessage, type Message } from './messages.ts'

/** Items that a stream may send ahead of its reader. */
const streamWindow = 16
const maxOpenRequests = 10_000

interface Asked {
  item?: (value: unknown) => void
  resolve: (value: unknown) => void
  reject: (error: Error) => void
}

interface Answering {
  cancel: AbortController
  credit: number
  wake?: () => void
}

/** One end of a connection. Both ends may call; `served` answers the other end's requests. */
export class RpcPeer implements Dispatcher {
  /** Resolves with the cause once the connection is gone. */
  readonly closed: Promise<string>
  readonly #channel: Channel
  readonly #served: Dispatcher
  readonly #asked = new Map<number, Asked>()
  readonly #answering = new Map<number, Answering>()
  readonly #closing = Promise.withResolvers<string>()
  #cause: string | undefined
  #lastId = 0

  constructor(channel: Channel, served: Dispatcher = new ServiceTable()) {
    this.#channel = channel
    this.#served = served
    this.closed = this.#closing.promise
    channel.listen(
      (message) => (isMessage(message) ? this.#receive(message) : this.close('the other end broke the protocol')),
      (cause) => this.close(cause),
    )
  }

  call(request: RpcRequest, signal?: AbortSignal): Promise<unknown> {
    const { promise, resolve, reject } = Promise.withResolvers<unknown>()
    if (signal?.aborted) return Promise.reject(signal.reason as Error)
    const id = this.#ask('call', request, { resolve, reject })
    if (!signal) return promise
    const abort = (): void => {
      this.#cancel(id)
      reject(signal.reason)
    }
    signal.addEventListener('abort', abort)
    return promise.finally(() => signal.removeEventListener('abort', abort))
  }

  /** An aborted stream ends without an error. */
  async *stream(request: RpcRequest, signal?: AbortSignal): AsyncIterable<unknown> {
    const queue = new EventQueue({ capacity: streamWindow, signal, onEnd: () => this.#cancel(id) })
    let id = 0
    id = this.#ask('stream', request, {
      item: (value) => queue.push(value),
      resolve: () => queue.end(),
      reject: (error) => queue.end(error),
    })
    let read = 0
    for await (const item of queue) {
      if (++read % (streamWindow / 2) === 0) this.#send({ type: 'more', id, count: streamWindow / 2 })
      yield item
    }
  }

  close(cause = 'the connection was closed'): void {
    if (this.#cause !== undefined) return
    this.#cause = cause
    this.#channel.close()
    const asked = [...this.#asked.values()]
    this.#asked.clear()
    for (const { reject } of asked) reject(new CodedError('Unavailable', cause))
    for (const { cancel } of this.#answering.values()) cancel.abort()
    this.#closing.resolve(cause)
  }

  #send(message: Message): void {
    if (this.#cause === undefined) this.#channel.send(message)
  }

  #ask(type: 'call' | 'stream', request: RpcRequest, asked: Asked): number {
    const id = ++this.#lastId
    try {
      if (this.#cause !== undefined) throw new CodedError('Unavailable', this.#cause)
      this.#send({ type, id, request })
      this.#asked.set(id, asked)
    } catch (error) {
      asked.reject(error as Error)
    }
    return id
  }

  #cancel(id: number): void {
    if (this.#asked.delete(id)) this.#send({ type: 'cancel', id })
  }

  #receive(message: Message): void {
    if (this.#cause !== undefined) return
    const { id } = message
    const asked = this.#asked.get(id)
    const answering = this.#answering.get(id)
    switch (message.type) {
      case 'call':
      case 'stream':
        if (answering) this.close('the other end used a request number twice')
        else void this.#answer(message)
        return
      case 'cancel':
        return answering?.cancel.abort()
      case 'more':
        if (answering) answering.credit = Math.min(streamWindow, answering.credit + message.count)
        return answering?.wake?.()
      case 'item':
        return asked?.item?.(message.value)
      case 'result':
        this.#asked.delete(id)
        return asked?.resolve(message.value)
      case 'error':
        this.#asked.delete(id)
        return asked?.reject(new CodedError(message.code, message.message))
    }
  }

  async #answer({ type, id, request }: Extract<Message, { request: RpcRequest }>): Promise<void> {
    const answering: Answering = { cancel: new AbortController(), credit: streamWindow }
    this.#answering.set(id, answering)
    try {
      if (this.#answering.size > maxOpenRequests)
        throw new CodedError('Unavailable', `over ${maxOpenRequests} calls are open`)
      const answer =
        type === 'call' ? this.#served.call(request, answering.cancel.signal) : this.#pump(id, request, answering)
      this.#send({ type: 'result', id, value: await answer })
    } catch (error) {
      this.#send({
        type: 'error',
        id,
        code: error instanceof CodedError ? error.code : 'Internal',
        message: errorMessage(error),
      })
    } finally {
      this.#answering.delete(id)
    }
  }

  async #pump(id: number, request: RpcRequest, answering: Answering): Promise<void> {
    const { signal } = answering.cancel
    signal.addEventListener('abort', () => answering.wake?.())
    for await (const value of this.#served.stream(request, signal)) {
      this.#send({ type: 'item', id, value })
      answering.credit--
      while (answering.credit <= 0 && !signal.aborted) await new Promise<void>((wake) => (answering.wake = wake))
      if (signal.aborted) return
    }
  }
}
