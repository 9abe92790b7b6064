import { once } from 'node:events'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { WebSocket } from 'ws'
import { consoleService } from '../../src/console/console-service.ts'
import { clientOf } from '../../src/rpc/dispatcher.ts'
import { RpcPeer } from '../../src/rpc/peer.ts'
import { webSocketChannel } from '../../src/rpc/websocket-channel.ts'
import { resource } from '../support/control-project.ts'
import { manifests, secret } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'

let plant: Plant
let origin: string

beforeAll(async () => {
  plant = await startPlant({
    manifests: manifests(secret('keys', { key: 'hush-hush' }), resource('Function', 'one', { source: 'return 1' })),
  })
  origin = plant.endpoints.api.replace('https:', 'http:')
})
afterAll(() => plant?.stop())

async function openSocket() {
  const socket = new WebSocket(`${origin}/console/socket`)
  await once(socket, 'open')
  const peer = new RpcPeer(webSocketChannel(socket))
  onTestFinished(() => peer.close())
  return { socket, peer, server: clientOf(consoleService, peer) }
}

async function signedIn() {
  const opened = await openSocket()
  return { ...opened, ...(await opened.server.signIn({ token: plant.endpoints.adminToken })) }
}

const toNode = (service: string, method: string, more: object = {}) => ({
  site: 'default',
  node: 'local',
  request: { host: 'plc' as const, service, method, params: undefined, ...more },
})

test('the page and all that it names come from the API port, under a strict policy', async () => {
  const response = await fetch(origin)
  expect(response.url).toBe(`${origin}/console/`)
  const policy = response.headers.get('content-security-policy')
  expect(policy).toMatch(/default-src 'none'.*frame-ancestors 'none'.*require-trusted-types-for 'script'/)
  expect(policy).not.toMatch(/unsafe|\*|https?:|data:/)
  const named = [...(await response.text()).matchAll(/(?:src|href)="([^"]+)"/g)].map(([, name]) => name)
  expect(named).toEqual(['icon.svg', 'main.css', 'main.js'])
  for (const name of named) {
    const file = await fetch(response.url + name)
    expect((await file.text()).length).toBeGreaterThan(100)
    const again = await fetch(file.url, { headers: { 'if-none-match': file.headers.get('etag')! } })
    expect(again.status).toBe(304)
  }
  expect((await plant.api('/console/', { token: null })).status).toBe(200)
})

test('the gateway serves no console, and plain HTTP no API', async () => {
  expect((await plant.fetch('/console/')).status).toBe(404)
  const response = await fetch(`${origin}/api/v1/secrets`)
  expect([response.status, await response.text()]).toEqual([404, expect.stringContaining('the API needs https')])
  expect((await fetch(`${origin}/console/tsconfig.json`)).status).toBe(404)
})

test('nothing is told before signing in, and a link is given only for a good token', async () => {
  const { server } = await openSocket()
  await expect(server.sites()).rejects.toThrow('sign in first')
  await expect(server.callNode(toNode('plc', 'status'))).rejects.toThrow('sign in first')
  await expect(server.signIn({ session: 'made-up' })).rejects.toThrow('your session has ended')
  for (const token of [null, 'wrong'])
    expect((await plant.api('/console/links', { method: 'POST', token })).status).toBe(401)
})

test('signing out ends the session in every tab', async () => {
  const [first, second] = [await signedIn(), await openSocket()]
  await second.server.signIn({ session: first.session })
  await first.server.signOut()
  await expect(second.server.sites()).rejects.toThrow('sign in first')
})

test('a page sees no Secret, and reaches only what a node opens to users', async () => {
  const { server } = await signedIn()
  for await (const { rows } of server.fleet({ site: 'default' })) {
    expect(rows.map(({ kind }) => kind).sort()).toEqual(['EdgeNode', 'Function'])
    break
  }
  await expect(server.resource({ site: 'default', kind: 'Secret' as never, name: 'keys' })).rejects.toThrow(
    'called wrongly',
  )
  expect(await server.callNode(toNode('plc', 'status'))).toMatchObject({ state: 'Empty' })
  await expect(server.callNode(toNode('host', 'describe', { granted: undefined }))).rejects.toThrow('not open to users')
  await expect(server.callNode({ ...toNode('plc', 'status'), node: 'absent' })).rejects.toThrow('is not connected')
})

test('a message over 1 MiB ends the connection', async () => {
  const { socket } = await signedIn()
  socket.send('x'.repeat(1024 * 1024 + 1))
  expect((await once(socket, 'close'))[0]).toBe(1009)
})

test('tries of a token are limited', async () => {
  const sockets = await Promise.all(Array.from({ length: 80 }, openSocket))
  const answers = await Promise.all(
    sockets.map(({ server }) => server.signIn({ token: 'wrong' }).catch(({ message }) => message)),
  )
  expect(answers).toContain('too many people are signing in; try again')
})

test('at most 500 pages are open, and one that does not sign in is closed', async () => {
  const opened = await Promise.allSettled(Array.from({ length: 510 }, openSocket))
  const refusals = opened.flatMap((each) => (each.status === 'rejected' ? [each.reason.message] : []))
  expect(refusals.length).toBeGreaterThanOrEqual(10)
  expect(new Set(refusals)).toEqual(new Set(['Unexpected server response: 503']))
  await Promise.all(opened.flatMap((each) => (each.status === 'fulfilled' ? [each.value.peer.closed] : [])))
  expect((await signedIn()).user).toBe('admin')
})
