import { type MessagePort, Worker } from 'node:worker_threads'
import { errorCode, errorMessage } from '../resources/error-message.ts'
import type { Channel } from './channel.ts'

/** To a worker thread, or from within one. Shared buffers stay shared. */
export function portChannel(port: Worker | MessagePort): Channel {
  return {
    send: (message) => port.postMessage(message),
    listen(onMessage, onClose) {
      port.on('message', onMessage)
      port.on('error', (error: unknown) =>
        onClose(errorCode(error) === 'ERR_WORKER_OUT_OF_MEMORY' ? 'it ran out of memory' : errorMessage(error)),
      )
      port.on('exit', () => onClose('the thread ended'))
    },
    close: () => void ('terminate' in port ? port.terminate() : port.close()),
  }
}
