import type { Channel } from './channel.ts'
import { decode, encode } from './tagged-json.ts'

/** What an open socket of the `ws` package and of a browser have in common. */
export interface OpenWebSocket {
  readonly readyState: number
  send(text: string): void
  close(code?: number, reason?: string): void
  addEventListener(type: 'message', listener: (event: { data: unknown }) => void): void
  addEventListener(type: 'close', listener: (event: { reason: string }) => void): void
  addEventListener(type: 'error', listener: () => void): void
}

const open = 1

/** Whoever opens the socket limits the size of a message and watches for silence. */
export function webSocketChannel(socket: OpenWebSocket): Channel {
  return {
    send(message) {
      if (socket.readyState === open) socket.send(encode(message))
    },
    listen(onMessage, onClose) {
      socket.addEventListener('message', ({ data }) => {
        let message: unknown
        try {
          message = decode(String(data))
        } catch {
          socket.close(1000, 'a message was not readable')
          return
        }
        onMessage(message)
      })
      socket.addEventListener('error', () => onClose('the connection failed'))
      socket.addEventListener('close', ({ reason }) => onClose(reason || 'the connection closed'))
    },
    close: () => socket.close(),
  }
}
