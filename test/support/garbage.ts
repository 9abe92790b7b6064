import { on, once } from 'node:events'
import { WebSocket } from 'ws'
import { waitFor } from './wait.ts'

/**
 * Collects the garbage of one thread through the inspector, so that resident memory shows what the thread really keeps.
 * The process must have been started with `--inspect-port` set to `port`.
 */
export async function collectGarbage(pid: number, port: number, thread: RegExp) {
  process.kill(pid, 'SIGUSR1')
  const targets = () => fetch(`http://127.0.0.1:${port}/json`).then((response) => response.json())
  const [{ webSocketDebuggerUrl }] = (await waitFor(
    () => targets().catch(() => undefined),
    () => 'the inspector',
  )) as any
  const socket = new WebSocket(webSocketDebuggerUrl)
  await once(socket, 'open')
  const request = (method: string, params = {}) => JSON.stringify({ id: 1, method, params })
  socket.send(request('NodeWorker.enable', { waitForDebuggerOnStart: false }))
  try {
    for await (const [text] of on(socket, 'message', { signal: AbortSignal.timeout(60_000) })) {
      const { method, params } = JSON.parse(String(text))
      if (method === 'NodeWorker.receivedMessageFromWorker') return
      if (method !== 'NodeWorker.attachedToWorker' || !thread.test(params.workerInfo.url)) continue
      const message = request('HeapProfiler.collectGarbage')
      socket.send(request('NodeWorker.sendMessageToWorker', { sessionId: params.sessionId, message }))
    }
  } finally {
    socket.close()
  }
}
