import { once } from 'node:events'
import { createServer, type Socket } from 'node:net'
import { unusedPort } from './unused-port.ts'
import { type WitnessFraming, witnessFramings } from './witness-framings.ts'

export type Table = 'coil' | 'discreteInput' | 'holdingRegister' | 'inputRegister'

/** The requests that a misbehaviour applies to. What is left out matches anything. */
export interface Match {
  access?: 'read' | 'write'
  table?: Table
  unit?: number
  /** The function code. */
  code?: number
  /** Any request that covers this address. */
  address?: number
  /** Only writes of this value, or of one that passes this test. A coil is 0 or 1. */
  value?: number | ((value: number) => boolean)
}

export type Outcome = 'accepted' | 'refused' | 'ignored' | 'closed'

/** One coil or register of a request. Times are those of `performance.now()`. */
export interface Access {
  at: number
  table: Table
  address: number
  value: number
  /** Only an accepted write reaches the terminal. A request fares as a whole. */
  outcome: Outcome
  /** Connections count from 1. */
  connection: number
  /** When the answer left. Absent while it is delayed, and if the connection closed first. */
  answeredAt?: number
}

export interface Request {
  at: number
  unit: number
  code: number
  access: 'read' | 'write'
  table: Table
  address: number
  /** What is written, or what a read would answer. */
  values: number[]
}

type Delivery = (answer: Buffer, socket: Socket, request: Buffer) => unknown
const deliverPlainly: Delivery = (answer, socket) => socket.write(answer)

const [illegalFunction, illegalAddress, illegalValue] = [1, 2, 3]
const tableByFunction: Record<number, Table> = {
  1: 'coil',
  2: 'discreteInput',
  3: 'holdingRegister',
  4: 'inputRegister',
  5: 'coil',
  6: 'holdingRegister',
  15: 'coil',
  16: 'holdingRegister',
  22: 'holdingRegister',
}

function matches({ access, table, unit, code, address, value }: Match, request: Request) {
  if ((unit ?? request.unit) !== request.unit || (code ?? request.code) !== request.code) return false
  if ((access && access !== request.access) || (table && table !== request.table)) return false
  if (value !== undefined && request.access === 'read') return false
  const fits = (given: number) => value === undefined || (typeof value === 'number' ? value === given : value(given))
  return request.values.some(
    (given, index) => fits(given) && (address ?? request.address + index) === request.address + index,
  )
}

function writtenBy(pdu: Buffer, present: number) {
  const word = pdu.readUInt16BE(3)
  if (pdu[0] === 22) return [(present & word) | (pdu.readUInt16BE(5) & ~word)]
  if (pdu[0] === 5) return [word ? 1 : 0]
  if (pdu[0] === 6) return [word]
  return Array.from({ length: word }, (_none, index) =>
    pdu[0] === 15 ? (pdu[6 + (index >> 3)] >> (index & 7)) & 1 : pdu.readUInt16BE(6 + 2 * index),
  )
}

function answerToRead(code: number, values: number[]) {
  const data = Buffer.alloc(code <= 2 ? Math.ceil(values.length / 8) : 2 * values.length)
  for (const [index, value] of values.entries()) {
    if (code <= 2) data[index >> 3] |= (value ? 1 : 0) << (index & 7)
    else data.writeUInt16BE(value, 2 * index)
  }
  return Buffer.concat([Buffer.of(code, data.length), data])
}

/**
 * A Modbus device on loopback that records all that happens at its terminals, and misbehaves on command.
 * It answers for any unit, and all units have the same terminals.
 * It runs on the test's own thread, so the test must not block.
 */
export class WitnessDevice {
  /** For an IoDevice's `modbusClient`. */
  readonly address: { host: string; port: number; framing?: 'rtu' }
  /** Every request, in order. */
  readonly requests: Request[] = []
  /** Puts each answer on the wire. Replace it to split, repeat, delay or damage them. */
  deliver: Delivery = deliverPlainly
  readonly #framing: WitnessFraming
  /** Every write that was asked for, in order, whatever became of it. */
  readonly writes: Access[] = []
  readonly reads: Access[] = []
  readonly #terminals = new Map<string, number>()
  readonly #sockets = new Set<Socket>()
  readonly #server = createServer({ noDelay: true }, (socket) => this.#serve(socket))
  readonly #rules = new Set<{ match: Match; outcome: Outcome; exception?: number }>()
  #delayMs = 0
  #connectionLimit = Infinity
  #connectionsSoFar = 0

  constructor(port: number, framing: 'tcp' | 'rtu' = 'tcp') {
    this.address = { host: '127.0.0.1', port, ...(framing === 'rtu' && { framing }) }
    this.#framing = witnessFramings[framing]
  }

  get connectionsSoFar() {
    return this.#connectionsSoFar
  }

  get connections() {
    return this.#sockets.size
  }

  /** What a terminal holds now; 0 until it is written or set. */
  value(table: Table, address: number) {
    return this.#terminals.get(`${table} ${address}`) ?? 0
  }

  /** Changes a terminal from the field's side, which is no write. */
  set(table: Table, address: number, value: number | boolean) {
    this.#terminals.set(`${table} ${address}`, Number(value))
  }

  /** The values that reached a terminal from the time `since` on, without repeats. */
  history(table: Table, address: number, since = 0) {
    return this.writes
      .filter((each) => each.outcome === 'accepted' && each.table === table && each.address === address)
      .filter(({ at }) => at >= since)
      .map(({ value }) => value)
      .filter((value, index, all) => value !== all[index - 1])
  }

  /** Answers with an exception. Like `ignore` and `closeOn`, it returns the function that ends this. */
  refuse(match: Match = {}, exception = illegalValue) {
    return this.#add({ match, outcome: 'refused', exception })
  }

  /** Neither acts nor answers. */
  ignore(match: Match = {}) {
    return this.#add({ match, outcome: 'ignored' })
  }

  /** Closes the connection instead of acting. */
  closeOn(match: Match = {}) {
    return this.#add({ match, outcome: 'closed' })
  }

  /** Acts at once, and answers this much later. */
  delay(ms: number) {
    this.#delayMs = ms
  }

  /** Closes each further connection as soon as it is made. */
  allowOneConnection() {
    this.#connectionLimit = 1
  }

  /** As after a restart that closed nothing: the present connections stay open, and nothing on them is heard. */
  forgetConnections() {
    for (const socket of this.#sockets) socket.removeAllListeners('data')
  }

  closeConnections() {
    for (const socket of this.#sockets) socket.destroy()
  }

  /** Also closes the connections that it has. */
  async stopListening() {
    if (!this.#server.listening) return
    const closed = once(this.#server.close(), 'close')
    this.closeConnections()
    await closed
  }

  async listen() {
    if (!this.#server.listening) await once(this.#server.listen(this.address.port, this.address.host), 'listening')
  }

  /** Ends every misbehaviour. */
  async behave() {
    this.#rules.clear()
    this.deliver = deliverPlainly
    this.#delayMs = 0
    this.#connectionLimit = Infinity
    await this.listen()
  }

  async [Symbol.asyncDispose]() {
    await this.stopListening()
  }

  #add(rule: { match: Match; outcome: Outcome; exception?: number }) {
    this.#rules.add(rule)
    return () => void this.#rules.delete(rule)
  }

  #serve(socket: Socket) {
    socket.on('error', () => undefined)
    if (this.#sockets.size >= this.#connectionLimit) return void socket.destroy()
    const connection = ++this.#connectionsSoFar
    const forget = () => this.#sockets.delete(socket)
    this.#sockets.add(socket.on('end', forget).on('close', forget))
    let pending = Buffer.alloc(0)
    socket.on('data', (chunk: Buffer) => {
      pending = Buffer.concat([pending, chunk])
      while (!socket.destroyed && pending.length >= this.#framing.sizeOf(pending)) {
        const frame = pending.subarray(0, this.#framing.sizeOf(pending))
        pending = pending.subarray(frame.length)
        this.#handle(socket, frame, connection)
      }
    })
  }

  #handle(socket: Socket, frame: Buffer, connection: number) {
    const { unit, pdu } = this.#framing.open(frame)
    const code = pdu[0]
    if (!tableByFunction[code]) return this.#answer(socket, frame, Buffer.of(code | 0x80, illegalFunction))
    const request = this.#requestIn(unit, pdu)
    this.requests.push(request)
    const { at, access, table, address, values } = request
    if (address + values.length > 0x10000) return this.#answer(socket, frame, Buffer.of(code | 0x80, illegalAddress))

    const { outcome = 'accepted', exception = 0 } = [...this.#rules].find(({ match }) => matches(match, request)) ?? {}
    const records = values.map((value, index) => ({ at, table, address: address + index, value, outcome, connection }))
    this[access === 'read' ? 'reads' : 'writes'].push(...records)

    if (outcome === 'closed') socket.destroy()
    if (outcome === 'refused') this.#answer(socket, frame, Buffer.of(code | 0x80, exception), records)
    if (outcome !== 'accepted') return
    if (access === 'write') for (const each of records) this.set(table, each.address, each.value)
    this.#answer(
      socket,
      frame,
      access === 'read' ? answerToRead(code, values) : pdu.subarray(0, code === 22 ? 7 : 5),
      records,
    )
  }

  #requestIn(unit: number, pdu: Buffer): Request {
    const [table, address] = [tableByFunction[pdu[0]], pdu.readUInt16BE(1)]
    const common = { at: performance.now(), unit, code: pdu[0], table, address }
    if (pdu[0] > 4) return { ...common, access: 'write', values: writtenBy(pdu, this.value(table, address)) }
    const values = Array.from({ length: pdu.readUInt16BE(3) }, (_none, index) => this.value(table, address + index))
    return { ...common, access: 'read', values }
  }

  #answer(socket: Socket, frame: Buffer, pdu: Buffer, records: Access[] = []) {
    const send = () => {
      if (!socket.writable) return
      for (const record of records) record.answeredAt = performance.now()
      this.deliver(this.#framing.answer(frame, pdu), socket, frame)
    }
    if (this.#delayMs) setTimeout(send, this.#delayMs).unref()
    else send()
  }
}

/** Its port stays free while it does not listen. */
export async function startWitnessDevice(framing: 'tcp' | 'rtu' = 'tcp') {
  const device = new WitnessDevice(await unusedPort(), framing)
  await device.listen()
  return device
}
