import { once } from 'node:events'
import { createServer } from 'node:http'
import { gzipSync } from 'node:zlib'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { AddressGuard } from '../../network/address-guard.ts'
import { bufferAnswer, HttpClient } from './http-client.ts'

// Only the test's own server is ever dialled. Other addresses are put to the guard alone, which opens nothing.

const seen: string[] = []
const server = createServer(({ url, headers }, response) => {
  seen.push(`${headers.host.split(':')[0]}${url} ${headers.authorization ?? ''}`.trim())
  if (url === '/away') response.writeHead(302, { location: `http://second.test:${port}/there` }).end()
  else if (url === '/circle') response.writeHead(302, { location: url }).end()
  else if (url === '/bomb')
    response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(Buffer.alloc(17 * 2 ** 20)))
  else response.end('here')
})
let port: number
beforeAll(async () => {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  port = server.address().port
})
afterAll(() => server.close().closeAllConnections())

async function get(allow, host, path = '/') {
  seen.length = 0
  const client = new HttpClient(new AddressGuard(allow, async () => ['127.0.0.1']))
  const request = {
    url: `http://${host}:${port}${path}`,
    method: 'GET',
    headers: { authorization: 'key' },
    body: { length: 0, content: '' },
  }
  return String(await bufferAnswer((await client.send(request, AbortSignal.timeout(20_000))).stream))
}

test.each([
  '127.0.0.1',
  '127.9.9.9',
  '0.0.0.0',
  '169.254.1.1',
  '::1',
  '::',
  '::ffff:127.0.0.1',
  '::ffff:a9fe:101',
  'fe80::1%eth0',
])('a name that resolves to %s is refused', async (address) => {
  await expect(new AddressGuard([], async () => [address]).addressesOf('name.test', 80)).rejects.toThrow(
    'add "name.test:80" to network.allow',
  )
})

test('of mixed addresses only the ordinary ones remain', async () => {
  expect(await new AddressGuard([], async () => ['127.0.0.1', '192.0.2.1']).addressesOf('name.test', 80)).toEqual([
    '192.0.2.1',
  ])
})

test.each(['first.test', '127.0.0.1', '2130706433', '0x7f.1', '[::ffff:127.0.0.1]'])(
  '%s is not dialled unless it is allowed',
  async (host) => {
    await expect(get([], host)).rejects.toThrow('network.allow')
    await expect(get(['127.0.0.1:1'], host)).rejects.toThrow('network.allow')
    expect(seen).toEqual([])
  },
)

test('a name, an address or a range allows it', async () => {
  for (const entry of ['first.test', `127.0.0.1:${port}`, '127.0.0.0/8'])
    expect(await get([entry], 'first.test')).toBe('here')
})

test('each redirect is checked, and takes no credentials to another origin', async () => {
  await expect(get(['first.test'], 'first.test', '/away')).rejects.toThrow('second.test is a loopback')
  expect(seen).toEqual(['first.test/away key'])
  await get(['first.test', 'second.test'], 'first.test', '/away')
  expect(seen).toEqual(['first.test/away key', 'second.test/there'])
})

test('redirects and the size of an answer are limited', async () => {
  await expect(get(['first.test'], 'first.test', '/circle')).rejects.toThrow('more than 5 times')
  await expect(get(['first.test'], 'first.test', '/bomb')).rejects.toThrow('16 MB')
})
