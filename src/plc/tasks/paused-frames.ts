import type { Debugger } from 'node:inspector'
import { Worker } from 'node:worker_threads'
import type { Frame } from '../languages/language.ts'

const answerWithinMs = 1000

/** Where a thread that does not come back is, innermost call first. It is left paused, to be terminated. */
export async function pausedFrames(worker: Worker): Promise<Frame[]> {
  const { Session } = await import('node:inspector')
  const session = new Session()
  const urls = new Map<string, string>()
  const { promise, resolve } = Promise.withResolvers<Frame[]>()
  const timer = setTimeout(resolve, answerWithinMs, [])
  session.connect()
  session.on('NodeWorker.attachedToWorker', ({ params: { sessionId, workerInfo } }) => {
    if (workerInfo.workerId !== String(worker.threadId)) return
    for (const [id, method] of ['Debugger.enable', 'Debugger.pause'].entries()) {
      session.post('NodeWorker.sendMessageToWorker', { sessionId, message: JSON.stringify({ id, method }) })
    }
  })
  session.on('NodeWorker.receivedMessageFromWorker', ({ params: { message } }) => {
    const { method, params } = JSON.parse(message) as {
      method?: string
      params: Debugger.ScriptParsedEventDataType & Debugger.PausedEventDataType
    }
    if (method === 'Debugger.scriptParsed') urls.set(params.scriptId, params.url)
    if (method !== 'Debugger.paused') return
    resolve(
      params.callFrames.map(({ location }) => ({
        url: urls.get(location.scriptId) ?? '',
        line: location.lineNumber,
        column: location.columnNumber ?? 0,
      })),
    )
  })
  session.post('NodeWorker.enable', { waitForDebuggerOnStart: false })
  try {
    return await promise
  } finally {
    clearTimeout(timer)
    session.disconnect()
  }
}
