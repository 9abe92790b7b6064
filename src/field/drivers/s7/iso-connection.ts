import { connect, type Socket } from 'node:net'
import type { IoContext } from '../../io-link.ts'

/** The connection could not be made or has ended, which does not yet mean that the CPU is gone. */
export class Disconnected extends Error {}

export const malformed = (what: string): Error => new Error(`the device's answer is not valid S7: ${what}`)

const [version, frameHeaderBytes, dataHeaderBytes] = [3, 4, 3]
const unitTypes = { connect: 0xe0, confirm: 0xd0, disconnect: 0x80, data: 0xf0 }
const parameters = { unitSize: 0xc0, localTsap: 0xc1, remoteTsap: 0xc2 }
const isLastUnit = 0x80
/** Units have at most 2 to the power of this many bytes. */
const unitSizePower = 10
const maxUnitBytes = 2 ** unitSizePower
/** Keeps a firewall from forgetting a connection that is seldom polled. */
const keepAliveInitialDelay = 15_000

interface Question {
  /** Anything else is a late or repeated answer to an earlier question. */
  isAnswer: (message: Buffer, type: number) => boolean
  resolve: (message: Buffer) => void
  reject: (error: Error) => void
}

/** ISO transport class 0 over TCP (RFC 1006), with one question under way at a time. */
export class IsoConnection {
  readonly #socket: Socket
  readonly #trace: IoContext['trace']
  #received: Buffer = Buffer.alloc(0)
  #fragments: Buffer = Buffer.alloc(0)
  #question: Question | undefined
  #failure: Error | undefined
  /** The device has accepted the TCP connection. */
  wasReached = false

  constructor(host: string, port: number, trace: IoContext['trace']) {
    this.#trace = trace
    const hangUp = (): void => this.close(new Disconnected('the CPU closed the connection'))
    this.#socket = connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay })
      .on('connect', () => (this.wasReached = true))
      .on('error', ({ message, code }: NodeJS.ErrnoException) =>
        this.wasReached ? hangUp() : this.close(new Disconnected(message || code)),
      )
      .on('end', hangUp)
      .on('data', (chunk: Buffer) => this.#hear(chunk))
  }

  get isClosed(): boolean {
    return this.#failure !== undefined
  }

  /** Answers how many bytes a message to the device may have. */
  async greet({ local, remote }: { local: number; remote: number }): Promise<number> {
    const fields = [
      [unitTypes.connect, 0, 0, 0, 1, 0],
      [parameters.unitSize, 1, unitSizePower],
      [parameters.localTsap, 2, local >> 8, local & 0xff],
      [parameters.remoteTsap, 2, remote >> 8, remote & 0xff],
    ].flat()
    const reply = await this.#send(Buffer.of(fields.length, ...fields), (_unit, type) => type === unitTypes.confirm)
    for (let at = 7; at + 2 < reply.length; at += 2 + reply.readUInt8(at + 1))
      if (reply[at] === parameters.unitSize) return 2 ** reply.readUInt8(at + 2) - dataHeaderBytes
    return maxUnitBytes - dataHeaderBytes
  }

  ask(message: Buffer, isAnswer: (message: Buffer) => boolean): Promise<Buffer> {
    const unit = Buffer.concat([Buffer.of(dataHeaderBytes - 1, unitTypes.data, isLastUnit), message])
    return this.#send(unit, (reply, type) => type === unitTypes.data && isAnswer(reply))
  }

  close(failure = new Error('the link was closed')): void {
    if (this.#failure) return
    this.#failure = failure
    // After an orderly close the system would go on sending an unanswered write, which could then undo a safe value.
    if (this.#question && this.wasReached && !this.#socket.destroyed) this.#socket.resetAndDestroy()
    else this.#socket.destroy()
    this.#question?.reject(failure)
    this.#question = undefined
  }

  #send(unit: Buffer, isAnswer: Question['isAnswer']): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      if (this.#failure) return reject(this.#failure)
      const frame = Buffer.concat([Buffer.of(version, 0, 0, 0), unit])
      frame.writeUInt16BE(frame.length, 2)
      this.#question = { isAnswer, resolve, reject }
      this.#trace?.('sent', frame)
      this.#socket.write(frame)
    })
  }

  /** An answer counts only if what came with it is sound too, since a cut frame is filled up by whatever follows. */
  #hear(chunk: Buffer): void {
    this.#received = Buffer.concat([this.#received, chunk])
    let answer: Buffer | undefined
    try {
      for (let unit = this.#nextUnit(); unit; unit = this.#nextUnit()) {
        const type = unit.readUInt8(1) & 0xf0
        const message = this.#messageOf(unit, type)
        if (message && this.#question?.isAnswer(message, type)) answer ??= message
      }
    } catch (error) {
      if (this.#received.length > 0) this.#trace?.('received', this.#received)
      if (error instanceof Disconnected) this.#settle(answer)
      return this.close(error as Error)
    }
    this.#settle(answer)
  }

  #settle(answer: Buffer | undefined): void {
    if (!answer) return
    this.#question?.resolve(answer)
    this.#question = undefined
  }

  #nextUnit(): Buffer | undefined {
    const bytes = this.#received
    if (bytes.length > 0 && bytes[0] !== version) throw malformed('it is no ISO-on-TCP frame; check host and port')
    if (bytes.length < frameHeaderBytes) return undefined
    const end = bytes.readUInt16BE(2)
    if (end < frameHeaderBytes + dataHeaderBytes || end > frameHeaderBytes + maxUnitBytes)
      throw malformed('a frame has an impossible length')
    if (bytes.length < end) return undefined
    this.#received = bytes.subarray(end)
    this.#trace?.('received', bytes.subarray(0, end))
    return bytes.subarray(frameHeaderBytes, end)
  }

  /** Answers nothing while fragments are missing. */
  #messageOf(unit: Buffer, type: number): Buffer | undefined {
    if (type === unitTypes.disconnect) throw new Disconnected('the CPU closed the connection')
    if (type === unitTypes.confirm) return unit
    if (type !== unitTypes.data || unit[0] !== dataHeaderBytes - 1) throw malformed('a frame is of an unknown kind')
    const message = Buffer.concat([this.#fragments, unit.subarray(dataHeaderBytes)])
    if (message.length > maxUnitBytes) throw malformed('it is too long')
    const isWhole = (unit.readUInt8(2) & isLastUnit) !== 0
    this.#fragments = isWhole ? Buffer.alloc(0) : message
    return isWhole && message.length > 0 ? message : undefined
  }
}
