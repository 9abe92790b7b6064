import type { Debugger } from 'node:inspector'
import type { Worker } from 'node:worker_threads'
import type { Frame } from '../languages/language.ts'

const answerWithinMs = 2000
const steps = ['Debugger.enable', 'Debugger.pause', 'Debugger.disable'] as const

/** Where a thread that does not come back is, innermost call first. */
export async function pausedFrames(worker: Worker): Promise<Frame[]> {
  const { Session } = await import('node:inspector')
  const session = new Session()
  const urls = new Map<string, string>()
  let frames: Frame[] = []
  const { promise: released, resolve } = Promise.withResolvers<void>()
  const timer = setTimeout(resolve, answerWithinMs)
  const send = (sessionId: string, method: (typeof steps)[number]): void =>
    session.post('NodeWorker.sendMessageToWorker', {
      sessionId,
      message: JSON.stringify({ id: steps.indexOf(method), method }),
    })
  session.connect()
  session.on('NodeWorker.attachedToWorker', ({ params: { sessionId, workerInfo } }) => {
    // The inspector numbers workers in its own way; only the title has the thread's id.
    if (!workerInfo.title.startsWith(`[worker ${worker.threadId}]`)) return
    send(sessionId, 'Debugger.enable')
    send(sessionId, 'Debugger.pause')
  })
  session.on('NodeWorker.receivedMessageFromWorker', ({ params: { sessionId, message } }) => {
    const { id, method, params } = JSON.parse(message) as {
      id?: number
      method?: string
      params: Debugger.ScriptParsedEventDataType & Debugger.PausedEventDataType
    }
    // A thread that is still paused cannot be terminated.
    if (id === steps.indexOf('Debugger.disable')) resolve()
    if (method === 'Debugger.scriptParsed') urls.set(params.scriptId, params.url)
    if (method !== 'Debugger.paused') return
    frames = params.callFrames.map(({ location }) => ({
      url: urls.get(location.scriptId) ?? '',
      line: location.lineNumber,
      column: location.columnNumber ?? 0,
    }))
    send(sessionId, 'Debugger.disable')
  })
  session.post('NodeWorker.enable', { waitForDebuggerOnStart: false })
  await released
  clearTimeout(timer)
  session.disconnect()
  return frames
}
