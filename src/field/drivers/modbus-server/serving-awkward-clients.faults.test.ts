import { once } from 'node:events'
import { connect, createServer, type Socket } from 'node:net'
import { setTimeout as delay } from 'node:timers/promises'
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { plcOf, resource } from '../../../../test/support/control-project.ts'
import { input, output } from '../../../../test/support/field-project.ts'
import { type Plant, startPlant } from '../../../../test/support/plant.ts'
import { unusedPort } from '../../../../test/support/unused-port.ts'
import { waitFor } from '../../../../test/support/wait.ts'

let plant: Plant
let port: number
const clients: Client[] = []

const block = Array.from({ length: 125 }, (_none, index) => input(`In${index}`, index))
const server = (name: string, at: number, channels: object[]) =>
  resource('IoDevice', name, { modbusServer: { port: at }, timeout: '1h', channels })
const scada = (...outputs: object[]) =>
  server('scada', port, [...block, output('Fixed', 200, { initial: 7 }), ...outputs])
const [readFixed, fixed] = ['0300c80001', '03020007']

function frame(pdu: string, id = 1) {
  return Buffer.concat([Buffer.of(id >> 8, id & 0xff, 0, 0, 0, pdu.length / 2 + 1, 1), Buffer.from(pdu, 'hex')])
}

class Client {
  readonly socket: Socket
  readonly closed: Promise<undefined>
  #received = Buffer.alloc(0)

  constructor(at = port) {
    this.socket = connect({ host: '127.0.0.1', port: at, noDelay: true }).on('error', () => undefined)
    this.closed = new Promise((resolve) => this.socket.on('close', () => resolve(undefined)))
    this.socket.on('data', (chunk: Buffer) => (this.#received = Buffer.concat([this.#received, chunk])))
    clients.push(this)
  }

  /** The next answer in hex, or nothing if the connection closes first. */
  async next() {
    while (this.#received.length < 6 || this.#received.length < 6 + this.#received[5]) {
      if (this.socket.closed) return undefined
      await Promise.race([new Promise((resolve) => this.socket.once('data', resolve)), this.closed])
    }
    const answer = this.#received.subarray(0, 6 + this.#received[5])
    this.#received = this.#received.subarray(answer.length)
    return { id: answer.readUInt16BE(0), pdu: answer.toString('hex', 7) }
  }

  async ask(pdu: string) {
    this.socket.write(frame(pdu))
    return (await this.next())?.pdu
  }
}

async function askOnce(pdu: string, at = port) {
  const client = new Client(at)
  const answer = await client.ask(pdu)
  client.socket.destroy()
  return answer
}

beforeAll(async () => {
  port = await unusedPort()
  plant = await startPlant({ manifests: scada(output('Removed', 201, { initial: 5, safeValue: 9 })) })
  await waitFor(
    async () => (await askOnce(readFixed)) === fixed,
    () => 'the server',
  )
})
afterEach(() => clients.splice(0).forEach(({ socket }) => socket.destroy()))
afterAll(() => plant?.stop())

describe('a client that leaks connections', () => {
  const leaks = {
    'without a request': (client: Client) => once(client.socket, 'connect'),
    'after one request': async (client: Client) => expect(await client.ask(readFixed)).toBe(fixed),
  }

  test.each(Object.entries(leaks))('%s locks nobody out, and costs a slow client nothing', async (_name, use) => {
    const slow = new Client()
    await slow.ask(readFixed)
    await slow.ask(readFixed)
    for (let count = 0; count < 150; count++) await use(new Client())
    expect([await new Client().ask(readFixed), await slow.ask(readFixed)]).toEqual([fixed, fixed])
    await expect.poll(() => clients.filter(({ socket }) => !socket.closed).length).toBe(64)
  })

  test('after several requests costs a client that polls nothing', async () => {
    const polling = new Client()
    await polling.ask(readFixed)
    const leaked = Array.from({ length: 63 }, () => new Client())
    await delay(3000)
    await polling.ask(readFixed)
    for (const { socket } of leaked) socket.write(Buffer.concat([frame(readFixed), frame(readFixed)]))
    await Promise.all(leaked.map((client) => client.next()))
    await delay(200)
    expect([await new Client().ask(readFixed), await polling.ask(readFixed)]).toEqual([fixed, fixed])
  })
})

describe('requests are answered', () => {
  test('when they arrive byte by byte', async () => {
    const client = new Client()
    for (const byte of frame(readFixed)) {
      client.socket.write(Buffer.of(byte))
      await delay(2)
    }
    expect((await client.next())?.pdu).toBe(fixed)
  })

  test.each([1, 3000])('in order when a client sends %d at once and half-closes', async (count) => {
    const client = new Client()
    const ids = Array.from({ length: count }, (_none, id) => id)
    client.socket.end(Buffer.concat(ids.map((id) => frame('030000007d', id))))
    const answered = []
    for (let answer = await client.next(); answer; answer = await client.next()) answered.push(answer.id)
    expect(answered).toEqual(ids)
  })

  test('up to garbage, which closes only its own connection', async () => {
    const [client, other] = [new Client(), new Client()]
    client.socket.write(Buffer.concat([frame(readFixed), Buffer.from('GET / HTTP/1.1\r\n\r\n')]))
    expect([(await client.next())?.pdu, await client.next(), await other.ask(readFixed)]).toEqual([
      fixed,
      undefined,
      fixed,
    ])
  })

  test('while another client never reads its answers, and then resets its connection', async () => {
    const deaf = new Client()
    deaf.socket.pause().write(Buffer.alloc(12 * 50_000, frame('030000007d')))
    for (let count = 0; count < 50; count++) expect(await askOnce(readFixed)).toBe(fixed)
    deaf.socket.resetAndDestroy()
    expect([await askOnce(readFixed), await plcOf(plant).value('scada.Quality')]).toEqual([fixed, true])
  })
})

test('function 22 changes single bits of an input', async () => {
  await askOnce('0600040012')
  expect(await askOnce('16000400f20025')).toBe('16000400f20025')
  await expect.poll(() => plcOf(plant).value('scada.In4')).toBe(0x17)
  expect([await askOnce('1600c800000000'), await askOnce('16000400f2')]).toEqual(['9602', '9603'])
})

test('function 23 writes and then reads, or does neither', async () => {
  expect(await askOnce('17000a0002000b00010200ff')).toBe('1704000000ff')
  expect([await askOnce('1703e80001000b0001020001'), await askOnce('17000a0002000b000202ffff')]).toEqual([
    '9702',
    '9703',
  ])
  expect(await askOnce('03000b0001')).toBe('030200ff')
})

test('a client that connects for each request reads the safe value of a removed output', async () => {
  const applied = plant.apply(scada())
  const seen = new Set<string>()
  while (!seen.has('8302')) {
    seen.add(await askOnce('0300c90001'))
    await delay(100)
  }
  await applied
  expect([...seen]).toEqual(['03020005', '03020009', '8302'])
})

test('a taken port is named, and used as soon as it is free', async () => {
  const taken = await unusedPort()
  const rival = createServer().listen(taken, '127.0.0.1')
  await plant.save(scada() + server('late', taken, [input('In', 0)]))
  await expect.poll(async () => (await plant.condition('IoDevice', 'late'))?.message).toContain('is taken')
  await once(rival.close(), 'close')
  await expect.poll(() => askOnce('0300000001', taken)).toBe('03020000')
})
