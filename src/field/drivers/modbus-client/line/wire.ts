import { once } from 'node:events'
import { connect } from 'node:net'
import type { Member } from './job.ts'

/** An open TCP connection or serial port. */
export interface Wire {
  write(frame: Buffer, member: Member): void
  /** With `isAbrupt`, nothing that is still on its way out may arrive later. No event follows. */
  close(isAbrupt: boolean): void
}

export interface WireEvents {
  /** The bytes are only valid during the call. */
  data(bytes: Buffer): void
  closed(cause: Error): void
}

export type OpenWire = (member: Member, events: WireEvents, signal: AbortSignal) => Promise<Wire>

/** All connections of the thread read into it, one after the other. */
const readBuffer = Buffer.allocUnsafeSlow(4096)
/** So that a NAT does not forget a connection that is seldom used. */
const keepAliveInitialDelay = 30_000

export function tcpWire(host: string, port: number): OpenWire {
  return async (_member, events, signal) => {
    const callback = (size: number): boolean => {
      events.data(readBuffer.subarray(0, size))
      return true
    }
    const onread = { buffer: readBuffer, callback }
    const socket = connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay, onread })
    await once(
      socket.on('error', () => undefined),
      'connect',
      { signal },
    ).catch((error: unknown) => {
      socket.destroy()
      throw signal.aborted ? signal.reason : error
    })
    const onEnd = (): void => {
      close(false)
      events.closed(new Error('the device closed the connection'))
    }
    function close(isAbrupt: boolean): void {
      socket.off('end', onEnd).off('close', onEnd)
      // After an ordinary close, the kernel would go on sending an old write once a pulled cable is back.
      if (isAbrupt && !socket.destroyed) socket.resetAndDestroy()
      else socket.destroy()
    }
    socket.on('end', onEnd).on('close', onEnd)
    return { write: (frame) => void socket.write(frame), close }
  }
}
