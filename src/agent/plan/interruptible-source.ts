import type { PartSource } from '../node-agent.ts'

function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(new Error('a newer plan has come'))
    signal.addEventListener('abort', abort)
    if (signal.aborted) abort()
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort))
  })
}

/** A source whose transfers fail as soon as `signal` aborts, however slow or stuck the link is. */
export function interruptible(source: PartSource, signal: AbortSignal): PartSource {
  return {
    parts: (hashes) => unlessAborted(source.parts(hashes), signal),
    async *blob(hash, offset) {
      const chunks = source.blob(hash, offset)[Symbol.asyncIterator]()
      const next = (): Promise<IteratorResult<Uint8Array>> => unlessAborted(chunks.next(), signal)
      try {
        for (let chunk = await next(); !chunk.done; chunk = await next()) yield chunk.value
      } finally {
        chunks.return?.().catch(() => undefined)
      }
    },
  }
}
