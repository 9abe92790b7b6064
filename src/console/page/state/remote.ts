import { useEffect, useState } from 'preact/hooks'
import { CodedError } from '../../../resources/coded-error.ts'
import { errorMessage } from '../../../resources/error-message.ts'
import { connection } from './connection.ts'
import { Observable, useObserved } from './observable.ts'

/** Something that the server tells. A value that comes with an error is the last one known, and is stale. */
export interface Remote<T> {
  value?: T
  error?: CodedError
  /** When the value arrived. */
  time?: number
}

const retryAfterMs = 1500

const isVisible = new Observable(!document.hidden)
document.addEventListener('visibilitychange', () => (isVisible.value = !document.hidden))

const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms))

export const untilAborted = (signal: AbortSignal): Promise<unknown> =>
  new Promise((resolve) => (signal.aborted ? resolve(undefined) : signal.addEventListener('abort', resolve)))

function asCodedError(error: unknown): CodedError {
  if (error instanceof CodedError) return error
  const isTimeout = error instanceof DOMException && error.name === 'TimeoutError'
  return isTimeout
    ? new CodedError('Unavailable', 'no answer has come')
    : new CodedError('Internal', errorMessage(error))
}

/**
 * Follows a stream for as long as the component is shown in a visible tab, and opens it again when it ends.
 * `key` names what is followed: under a new one the old value is dropped.
 */
export function useStream<T>(key: string, open: (signal: AbortSignal) => AsyncIterable<T>): Remote<T> {
  const [state, setState] = useState<Remote<T> & { key?: string }>({})
  const isOnline = useObserved(connection.state).phase === 'online'
  const visible = useObserved(isVisible)

  useEffect(() => {
    let latest: typeof state = state.key === key ? state : { key }
    let frame = 0
    const show = (next: Remote<T>): void => {
      latest = { ...latest, ...next }
      // However fast values come, the page draws once a frame.
      frame ||= requestAnimationFrame(() => {
        frame = 0
        setState(latest)
      })
    }
    const ending = new AbortController()
    const { signal } = ending
    async function follow(): Promise<void> {
      for (; !signal.aborted; await sleep(retryAfterMs)) {
        try {
          for await (const value of open(signal))
            if (!signal.aborted) show({ value, error: undefined, time: Date.now() })
          if (!signal.aborted) show({ error: new CodedError('Unavailable', 'the stream has ended') })
        } catch (error) {
          if (!signal.aborted) show({ error: asCodedError(error) })
        }
      }
    }
    if (isOnline && visible) void follow()
    else
      setState({
        ...latest,
        error: new CodedError('Unavailable', isOnline ? 'the page was hidden' : 'the console is offline'),
      })
    return () => {
      ending.abort()
      cancelAnimationFrame(frame)
    }
  }, [key, isOnline, visible])

  return state.key === key ? state : {}
}

/** Asks again and again; with `everyMs` of `Infinity`, once. */
export function usePolled<T>(
  key: string,
  ask: (signal: AbortSignal) => Promise<T>,
  everyMs: number,
  answerWithinMs = 30_000,
): Remote<T> {
  return useStream(key, async function* (signal) {
    for (; !signal.aborted; await sleep(everyMs)) {
      yield await ask(AbortSignal.any([signal, AbortSignal.timeout(answerWithinMs)]))
      if (everyMs === Infinity) await untilAborted(signal)
    }
  })
}
