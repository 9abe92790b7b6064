import type { Caller } from '../../protocol/access/caller.ts'
import type { ResourceRef } from '../../resources/resource.ts'
import { BlobScope } from '../bodies/blob-store.ts'

/** Collects what one call logs and adds with `debug.add`, for its caller. */
export interface CallOutput {
  logs: string[]
  debug: unknown[]
}

export interface CallOptions {
  /** Whose permissions `$sdk` has. */
  caller?: Caller
  /** How many calls lie around this one. A nested call passes `depth + 1`. */
  depth?: number
  /** The call runs in the dev environment, and so do those that it makes. */
  dev?: boolean
  output?: CallOutput
  /** Where the files that the call makes belong. They must outlast it until its answer is sent. */
  blobs?: BlobScope
}

/** The host's side of one call into a workload. Operations get it from the host, so a guest cannot forge it. */
export class Call {
  readonly workload: ResourceRef
  readonly caller: Caller | undefined
  readonly depth: number
  readonly dev: boolean
  readonly output: CallOutput | undefined
  readonly blobs: BlobScope | undefined
  ended = false
  #abort: AbortController | undefined
  #state: Map<unknown, unknown> | undefined

  constructor(workload: ResourceRef, { caller, depth = 0, dev = false, output, blobs }: CallOptions) {
    this.blobs = blobs
    this.workload = workload
    this.caller = caller
    this.depth = depth
    this.dev = dev
    this.output = output
  }

  /** Aborts when the call has ended, in whatever way. The background ends with its isolate. */
  get signal(): AbortSignal {
    this.#abort ??= new AbortController()
    if (this.ended) this.#abort.abort()
    return this.#abort.signal
  }

  /** What an extension keeps for this call: `create` runs once, and is also the key. */
  state<T>(create: (call: Call) => T): T {
    this.#state ??= new Map()
    if (!this.#state.has(create)) this.#state.set(create, create(this))
    return this.#state.get(create) as T
  }

  end(): void {
    this.ended = true
    this.#abort?.abort()
  }
}
