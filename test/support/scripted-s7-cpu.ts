import { once } from 'node:events'
import { type AddressInfo, createServer, type Socket } from 'node:net'

export const isoFrame = (...unit: number[]) => Buffer.of(3, 0, (unit.length + 4) >> 8, unit.length + 4, ...unit)

export function s7Reply(request: Buffer, parameters: number[], data: number[], error = 0) {
  const numbers = [request.readUInt16BE(11), parameters.length, data.length, error]
  return isoFrame(2, 0xf0, 0x80, 0x32, 3, 0, 0, ...numbers.flatMap((each) => [each >> 8, each]), ...parameters, ...data)
}

/** One read or write, which has no effect until it is carried out. */
export interface Turn {
  socket: Socket
  request: Buffer
  isWrite: boolean
  /** Answers the proper reply. */
  carryOut: () => Buffer
}

/** An S7 CPU that is strict about sizes, as Snap7 is not, and that misbehaves on demand. */
export class ScriptedCpu {
  port: number
  pduBytes = 240
  maxItems = 20
  readonly memory: Record<string, Buffer> = { DB1: Buffer.alloc(2000), M: Buffer.alloc(16) }
  /** Such as `write DB1 4+2, DB1 8.1`, where `4+2` is two bytes from byte 4, and `8.1` is a bit. */
  readonly jobs: string[] = []
  /** The TSAPs of each connection, in hexadecimal. */
  readonly callers: string[] = []
  /** How each connection was ended by the other side. */
  readonly endings: ('close' | 'reset')[] = []
  readonly sockets = new Set<Socket>()
  /** These stand in for the next reads and writes, one each. */
  readonly quirks: ((turn: Turn) => void)[] = []
  greet = (socket: Socket): unknown => socket.write(isoFrame(9, 0xd0, 0, 1, 0, 1, 0, 0xc0, 1, 10))
  serve = ({ socket, carryOut }: Turn): unknown => socket.write(carryOut())
  readonly #server = createServer({ noDelay: true }, (socket) => this.#accept(socket))

  static async start() {
    const cpu = new ScriptedCpu()
    await once(cpu.#server.listen(0, '127.0.0.1'), 'listening')
    cpu.port = (cpu.#server.address() as AddressInfo).port
    return cpu
  }

  stop() {
    this.#server.close()
    for (const socket of this.sockets) socket.destroy()
  }

  #accept(socket: Socket) {
    let pending = Buffer.alloc(0)
    this.sockets.add(socket)
    socket.on('error', () => this.endings.push('reset')).on('end', () => this.endings.push('close'))
    socket.on('close', () => this.sockets.delete(socket))
    socket.on('data', (chunk: Buffer) => {
      for (
        pending = Buffer.concat([pending, chunk]);
        pending.length >= 4 && pending.length >= pending.readUInt16BE(2);
      ) {
        const request = pending.subarray(0, pending.readUInt16BE(2))
        pending = pending.subarray(request.length)
        this.#hear(socket, request)
      }
    })
  }

  #hear(socket: Socket, request: Buffer) {
    if (request[5] === 0xe0) {
      this.callers.push(`${request.toString('hex', 16, 18)} ${request.toString('hex', 20, 22)}`)
      this.greet(socket)
    } else if (request[17] === 0xf0) {
      socket.write(s7Reply(request, [0xf0, 0, 0, 1, 0, 1, this.pduBytes >> 8, this.pduBytes], []))
    } else {
      const turn = { socket, request, isWrite: request[17] === 5, carryOut: () => this.#carryOut(request) }
      ;(this.quirks.shift() ?? this.serve)(turn)
    }
  }

  #carryOut(request: Buffer) {
    const [isWrite, count] = [request[17] === 5, request[18]]
    const tooLarge = () => {
      this.jobs.push('too large')
      return s7Reply(request, [], [], 0x8500)
    }
    if (request.length - 7 > this.pduBytes || count > this.maxItems) return tooLarge()
    const [data, places] = [[], []]
    for (let index = 0, valueAt = 19 + 12 * count; index < count; index++) {
      const item = request.subarray(19 + 12 * index)
      const area = { 0x81: 'I', 0x82: 'Q', 0x83: 'M' }[item[8]] ?? `DB${item.readUInt16BE(6)}`
      const [isBit, length, start, bit] = [
        item[3] === 1,
        item.readUInt16BE(4),
        item.readUIntBE(9, 3) >> 3,
        item[11] & 7,
      ]
      const cells = this.memory[area]?.subarray(start, start + length)
      const code = !cells ? 0x0a : cells.length < length ? 0x05 : 0xff
      places.push(`${area} ${start}${isBit ? `.${bit}` : `+${length}`}`)
      if (isWrite) {
        const given = request.subarray(valueAt + 4, valueAt + 4 + length)
        valueAt += 4 + length + (length % 2)
        if (code === 0xff) cells.set(isBit ? [(cells[0] & ~(1 << bit)) | (given[0] << bit)] : given)
        data.push(code)
      } else {
        if (data.length % 2) data.push(0)
        data.push(code, ...(code === 0xff ? [4, length >> 5, length << 3, ...cells] : [0, 0, 0]))
      }
    }
    if (14 + data.length > this.pduBytes) return tooLarge()
    this.jobs.push(`${isWrite ? 'write' : 'read'} ${places.join(', ')}`)
    return s7Reply(request, [request[17], count], data)
  }
}
