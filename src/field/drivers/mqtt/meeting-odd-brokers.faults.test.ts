import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { type AddressInfo, createServer, type Socket } from 'node:net'
import { expect, onTestFinished, test } from 'vitest'
import { elementary } from '../../../ports/types.ts'
import openLink from './link.ts'

interface Request {
  type: number
  flags: number
  body: Buffer
}
/** Answers nothing to leave a packet to the plain broker. */
type Quirk = (request: Request, socket: Socket) => number[] | undefined

const [connect, publish, subscribe, ping] = [1, 3, 8, 12]
const packet = (firstByte: number, ...body: number[]) => [firstByte, body.length, ...body]
const versionOf = ({ body }: Request) => body[6]
const qosOf = ({ flags }: Request) => (flags >> 1) & 3

function plainAnswer(request: Request, version: number) {
  const { type, body } = request
  const properties = version === 5 ? [0] : []
  if (type === connect) return packet(0x20, 0, 0, ...properties)
  if (type === subscribe) return packet(0x90, body[0], body[1], ...properties, 0)
  if (type === publish && qosOf(request) === 1) return packet(0x40, ...body.subarray(2 + body[1], 4 + body[1]))
  return type === ping ? packet(0xd0) : []
}

/** A broker for packets of less than 128 bytes, and a device whose timeout is an hour. */
async function scripted(quirk: Quirk, own = {}) {
  const requests: Request[] = []
  const server = createServer({ noDelay: true }, (socket) => {
    let [pending, version] = [Buffer.alloc(0), 0]
    socket.on('error', () => undefined)
    socket.on('data', (chunk: Buffer) => {
      for (pending = Buffer.concat([pending, chunk]); pending.length >= 2 + pending[1];) {
        const request = { type: pending[0] >> 4, flags: pending[0] & 15, body: pending.subarray(2, 2 + pending[1]) }
        pending = pending.subarray(2 + pending[1])
        version ||= versionOf(request)
        requests.push(request)
        socket.write(Buffer.from(quirk(request, socket) ?? plainAnswer(request, version)))
      }
    })
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close())
  const mqtt = { url: `mqtt://127.0.0.1:${(server.address() as AddressInfo).port}`, ...own }
  const settings = { mqtt, onLinkLoss: 'hold' as const, pollMs: 10, timeoutMs: 3_600_000, channels: [] }
  const context = {
    settings: () => settings,
    listenAddress: '',
    signal: new AbortController().signal,
    rewriteOutputs() {},
  }
  async function open(outputs = [], inputs = []) {
    const link = await openLink(context)
    onTestFinished(() => link.close())
    link.declare(outputs, inputs)
    return link
  }
  return { open, sent: (type: number) => requests.filter((each) => each.type === type) }
}

const terminal = (topic: string, more = {}) => ({
  name: topic,
  key: topic,
  label: topic,
  topic,
  address: 0,
  isOutput: false,
  isLowFirst: false,
  raw: elementary('INT'),
  resting: 0,
  ...more,
})
const message = (topic: string, text: string) => packet(0x30, 0, topic.length, ...Buffer.from(`${topic}\0${text}`))

function write(link, output, value: number) {
  link.setOutputs([[output, value]])
  return link.perform({ writes: [output], reads: [] })
}

test.each([
  ['refuses', () => packet(0x20, 0, 1)],
  ['hangs up on', (socket) => (socket.destroy(), [])],
])('a broker that %s MQTT 5 is spoken to in 3.1.1', async (_manner, answer) => {
  const broker = await scripted((request, socket) =>
    request.type === connect && versionOf(request) === 5 ? answer(socket) : undefined,
  )
  const output = terminal('valve')
  expect((await write(await broker.open([output]), output, 0)).unwritten.size).toBe(0)
  expect(broker.sent(connect).map(versionOf)).toEqual([5, 4])
})

test('a version that is set is the only one tried', async () => {
  const broker = await scripted(() => packet(0x20, 0, 1), { version: 'v5' })
  await expect(broker.open()).rejects.toThrow('it does not speak this version of MQTT')
  expect(broker.sent(connect)).toHaveLength(1)
})

test('a refused subscription marks only its own inputs', async () => {
  const broker = await scripted(({ type, body }) => {
    if (type !== subscribe) return undefined
    const isSecret = body.includes('secret')
    return [...packet(0x90, body[0], body[1], 0, isSecret ? 135 : 0), ...(isSecret ? [] : message('open', '7'))]
  })
  const reads = [terminal('secret'), terminal('open')]
  const { values, unread } = await (await broker.open([], reads)).perform({ writes: [], reads })
  expect([...values]).toEqual([['open', 7]])
  expect([...unread]).toEqual([['secret', expect.stringContaining('refused the subscription: not authorized')]])
})

test('at QoS 0, the first message and each safe value still ask for an acknowledgement', async () => {
  const broker = await scripted(() => undefined)
  const output = terminal('valve', { qos: 0 })
  const link = await broker.open([output])
  for (const value of [1, 2, 0]) await write(link, output, value)
  expect(broker.sent(publish).map(qosOf)).toEqual([1, 0, 1])
})

test('a broker that offers only QoS 0 confirms a safe value by answering a ping, and may refuse to retain', async () => {
  const limits = packet(0x20, 0, 0, 4, 0x24, 0, 0x25, 0)
  const broker = await scripted(({ type }) => (type === connect ? limits : undefined))
  const [output, retained] = [terminal('valve'), terminal('lamp', { retain: true })]
  const link = await broker.open([output, retained])
  await write(link, output, 0)
  expect(broker.sent(publish).map(qosOf)).toEqual([0])
  expect(broker.sent(ping)).not.toEqual([])
  expect((await write(link, retained, 0)).unwritten.get('lamp')).toContain('it does not retain messages')
})

test('a broker that never acknowledges is given up long before the timeout, and the client id stays', async () => {
  const broker = await scripted(({ type }) => (type === publish ? [] : undefined))
  const output = terminal('valve')
  await expect(write(await broker.open([output]), output, 0)).rejects.toThrow('the broker stopped answering')
  await broker.open()
  const [first, second] = broker.sent(connect).map(({ body }) => /edgewright\w{13}$/.exec(body.toString())[0])
  expect(second).toBe(first)
})

test('a pulse between two exchanges is handed out once', async () => {
  const bursts = [['OFF'], ['ON', 'OFF', 'ON', 'OFF']]
  const broker = await scripted(({ type }) =>
    type === ping ? [...(bursts.shift() ?? []).flatMap((text) => message('bell', text)), ...packet(0xd0)] : undefined,
  )
  const reads = [terminal('bell', { raw: elementary('BOOL') })]
  const link = await broker.open([], reads)
  const seen = []
  // The first live message is followed by another subscription, and so by another ping.
  for (let count = 0; count < 4; count++) seen.push((await link.perform({ writes: [], reads })).values.get('bell'))
  expect(seen).toEqual([false, true, false, false])
})

test('a packet that is announced as huge ends the connection before its body comes', async () => {
  const broker = await scripted(() => [0x20, 0xff, 0xff, 0xff, 0x7f])
  await expect(broker.open()).rejects.toThrow('a packet of more than')
})

test('well-framed packets with random content never raise an uncaught exception', async () => {
  let round = 0
  const broker = await scripted(
    ({ type }, socket) => {
      if (type !== (round % 4 === 0 ? connect : ping)) return undefined
      const [kind, length, ...noise] = createHash('sha256').update(String(round)).digest()
      // Small numbers are the lengths and property codes that lead deepest into the parser.
      const body = noise.slice(0, length % 12).map((byte) => (byte < 100 ? byte % 4 : byte % 43))
      const firstByte =
        type === connect ? 0x20 : [0x30, 0x32, 0x40, 0x62, 0x90, 0xb0, 0xe0, 0xf0, 0x10, 0x82][kind % 10]
      setImmediate(() => socket.end())
      return type === connect ? packet(firstByte, 0, 0, ...body) : packet(firstByte, ...body)
    },
    { version: 'v5' },
  )
  const reads = [terminal('level')]
  for (; round < 300; round++)
    await expect(broker.open([], reads).then((link) => link.perform({ writes: [], reads }))).rejects.toThrow(
      /^the broker /,
    )
})
