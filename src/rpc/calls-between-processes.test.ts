import { once } from 'node:events'
import { connect, createServer, type AddressInfo } from 'node:net'
import * as fc from 'fast-check'
import { describe, expect, it, onTestFinished } from 'vitest'
import { WebSocket, WebSocketServer } from 'ws'
import * as z from 'zod/mini'
import { CodedError } from '../resources/coded-error.ts'
import { clientOf, ServiceTable } from './dispatcher.ts'
import { RpcPeer } from './peer.ts'
import { call, stream } from './service.ts'
import { socketChannel } from './socket-channel.ts'
import { decode, encode } from './tagged-json.ts'
import { webSocketChannel } from './websocket-channel.ts'

const service = {
  name: 'test',
  host: 'agent',
  methods: {
    echo: call<unknown, unknown>(),
    double: call<{ n: number }, number>('read', z.object({ n: z.number() })),
    change: call<unknown, string>('write', z.unknown()),
    refuse: call<void, void>(),
    hang: call<void, void>(),
    count: stream<void, number>(),
  },
}

const transports = {
  async socket() {
    const server = createServer().listen(0, '127.0.0.1')
    await once(server, 'listening')
    const near = connect((server.address() as AddressInfo).port, '127.0.0.1')
    const [far] = await once(server, 'connection')
    server.close()
    return [socketChannel(near), socketChannel(far)]
  },
  async webSocket() {
    const server = new WebSocketServer({ port: 0, host: '127.0.0.1' })
    await once(server, 'listening')
    const near = new WebSocket(`ws://127.0.0.1:${(server.address() as AddressInfo).port}`)
    const [[far]] = await Promise.all([once(server, 'connection'), once(near, 'open')])
    server.close()
    return [webSocketChannel(near), webSocketChannel(far)]
  },
}

describe.each(Object.entries(transports))('over a %s', (_name, open) => {
  async function connected() {
    const counter = { made: 0, ended: false }
    const table = new ServiceTable().serve(service, {
      echo: (value) => value,
      double: ({ n }) => n * 2,
      change: (_value, { user }) => `changed by ${user}`,
      refuse() {
        throw new CodedError('Conflict', 'not now')
      },
      hang: () => new Promise(() => undefined),
      async *count() {
        try {
          for (;;) yield counter.made++
        } finally {
          counter.ended = true
        }
      },
    })
    const [near, far] = await open()
    const [peer, server] = [new RpcPeer(near), new RpcPeer(far, table)]
    onTestFinished(() => peer.close())
    return { client: clientOf(service, peer), peer, server, near, counter }
  }

  it('carries 64-bit numbers, bytes and large messages unchanged', async () => {
    const { client } = await connected()
    const value = { big: -(2n ** 63n), nan: NaN, bytes: Buffer.from([0, 255]), $: 'kept', text: 'é'.repeat(300_000) }
    expect(await Promise.all([client.echo(value), client.echo(1)])).toEqual([value, 1])
  })

  it('keeps the code of an error', async () => {
    const { client } = await connected()
    await expect(client.refuse()).rejects.toMatchObject({ code: 'Conflict', message: 'not now' })
    await expect(client.double({ n: 'x' as any })).rejects.toMatchObject({
      code: 'Invalid',
      message: expect.stringContaining('n:'),
    })
  })

  it('holds a user to what was granted', async () => {
    const { peer } = await connected()
    const as = (granted, method) =>
      peer.call({ host: 'agent', service: 'test', method, params: { n: 2 }, granted, user: 'ada' })
    expect(await as('read', 'double')).toBe(4)
    expect(await as('write', 'change')).toBe('changed by ada')
    await expect(as('read', 'change')).rejects.toMatchObject({ code: 'Forbidden' })
    await expect(as('write', 'echo')).rejects.toMatchObject({ code: 'Forbidden' })
    await expect(as('write', 'constructor')).rejects.toMatchObject({ code: 'NotFound' })
  })

  it('lets a stream run only a little ahead of its reader, and ends it when the reader leaves', async () => {
    const { client, counter } = await connected()
    let expected = 0
    for await (const item of client.count()) {
      expect(item).toBe(expected++)
      await client.echo('a round trip, in which the sender could run on')
      expect(counter.made).toBeLessThanOrEqual(expected + 17)
      if (expected === 100) break
    }
    await expect.poll(() => counter.ended).toBe(true)
  })

  it('fails open calls when the other end goes away', async () => {
    const { client, server } = await connected()
    const waiting = client.hang()
    server.close()
    await expect(waiting).rejects.toMatchObject({ code: 'Unavailable' })
    await expect(client.echo(1)).rejects.toMatchObject({ code: 'Unavailable' })
  })

  it('hangs up on a message that is not of the protocol', async () => {
    const { near, server } = await connected()
    near.send({ type: 'call', id: 1, request: null })
    expect(await server.closed).toBe('the other end broke the protocol')
  })
})

it('reads back any JSON, also where it looks like a tag', async () => {
  const value = fc.oneof(
    fc.jsonValue(),
    fc.record({ $: fc.tuple(fc.constantFrom('bigint', 'object'), fc.jsonValue()) }),
  )
  const plain = (json) => JSON.parse(JSON.stringify(json))
  await fc.assert(
    fc.property(value, (json) => {
      expect(decode(encode(json))).toEqual(plain(json))
    }),
    { seed: 1 },
  )
})
