import { afterAll, afterEach, beforeAll, expect, it } from 'vitest'
import { kinds } from '../../src/resources/generated/kinds.ts'
import { ApiProxy, type Call } from '../support/api-proxy.ts'
import { type ApiServer, startEmbeddedApi } from '../support/api-server.ts'
import { edgewright, temporaryFolder } from '../support/command-line.ts'
import { Fleet } from '../support/fleet.ts'
import { counterMachine } from '../support/press.ts'
import { enrol, SimulatedAgent } from '../support/simulated-agent.ts'
import { waitFor } from '../support/wait.ts'

let api: ApiServer
let proxy: ApiProxy
let fleet: Fleet
let target: Awaited<ReturnType<typeof enrol>>
let agent: SimulatedAgent
let version = 0

const watchedKinds = Object.keys(kinds).length + 2
const ofMachines = ({ path }: Call) => path === '/apis/edgewright.io/v1/machines'
const status = (code: number) => ({ kind: 'Status', apiVersion: 'v1', status: 'Failure', code, message: 'made up' })
const app = { bundle: { files: { 'manifest.json': '{ "name": "book", "version": "1.0.0" }', 'index.html': 'book' } } }

async function aChangeArrives() {
  await fleet.put('Machine', 'counter', counterMachine(++version))
  await fleet.ready('Machine', 'counter')
}

async function restartOperator(...args: string[]) {
  await fleet.operator.stop()
  fleet.operator.args.push(...args)
  await fleet.operator.start()
}

const reconnect = () =>
  waitFor(
    async () => (agent = await SimulatedAgent.connect(target).catch(() => undefined)),
    () => 'the hub',
  )

beforeAll(async () => {
  api = await startEmbeddedApi()
  proxy = await ApiProxy.before(api)
  fleet = await Fleet.start({ api, kubeconfig: proxy.kubeconfig, args: ['--offline-after', '1m'] })
  target = await enrol(fleet.operator.endpoints.hub, await fleet.invite('one'))
  await reconnect()
})
afterEach(() => (proxy.intercept = undefined))
afterAll(async () => {
  await fleet?.stop()
  proxy?.close()
  await api?.[Symbol.asyncDispose]()
})

it('writes the first status of a new resource in one call that states its content type', async () => {
  await aChangeArrives()
  const patches = proxy.calls.filter(({ method }) => method === 'PATCH')
  expect(patches.filter(({ contentType }) => !/^application\/(json|merge)-patch\+json$/.test(contentType))).toEqual([])
  expect(patches.filter(({ path }) => path.endsWith('/machines/counter/status'))[0].status).toBe(200)
})

it('has one watch for each kind after 20 forced disconnects, and backs off with jitter', async () => {
  await expect.poll(() => proxy.openWatches.length).toBe(watchedKinds)
  const from = proxy.calls.length
  const watches = () => proxy.calls.slice(from).filter(({ isWatch }) => isWatch)
  proxy.intercept = (call) => call.isWatch && call.response.destroy()
  for (const { response } of proxy.openWatches) response.destroy()
  await expect.poll(() => watches().filter(ofMachines).length).toBeGreaterThan(3)
  proxy.intercept = undefined

  expect(watches().length).toBeGreaterThan(20)
  const fourth = [...Map.groupBy(watches(), ({ path }) => path).values()].flatMap((calls) =>
    calls[3] ? [calls[3].at - calls[0].at] : [],
  )
  expect(Math.min(...fourth)).toBeGreaterThan(1300)
  await aChangeArrives()
  await expect.poll(() => proxy.openWatches.length).toBe(watchedKinds)
  expect(new Set(proxy.openWatches.map(({ path }) => path)).size).toBe(watchedKinds)
})

it.each([
  ['an HTTP status', ({ response }: Call) => response.writeHead(410).end(JSON.stringify(status(410)))],
  ['an event', ({ response }: Call) => response.end(`${JSON.stringify({ type: 'ERROR', object: status(410) })}\n`)],
])('lists afresh after 410 as %s, and only once', async (_form, answer) => {
  await restartOperator()
  await reconnect()
  await expect.poll(() => proxy.openWatches.length).toBe(watchedKinds)
  const from = proxy.calls.length
  const calls = () => proxy.calls.slice(from).filter(ofMachines)
  proxy.intercept = (call) => ofMachines(call) && calls().length === 1 && answer(call)
  proxy.openWatches.find(ofMachines).response.destroy()
  await aChangeArrives()
  await expect
    .poll(() => calls().map(({ isWatch }) => (isWatch ? 'watch' : 'list')))
    .toEqual(['watch', 'list', 'watch'])
})

it('sends no plan before every kind is listed', async () => {
  const from = proxy.calls.length
  proxy.intercept = (call) => ofMachines(call) && call.response.writeHead(500).end(JSON.stringify(status(500)))
  await restartOperator()
  await expect.poll(() => proxy.calls.slice(from).filter(ofMachines).length).toBeGreaterThan(2)
  await expect(SimulatedAgent.connect(target)).rejects.toThrow(/socket|ECONNRESET|EPIPE/)
  proxy.intercept = undefined
  await reconnect()
  await expect.poll(() => agent.plan?.entries.map(({ name }) => name)).toContain('counter')
})

it('prunes nothing when one list fails', async () => {
  const machine = (name: string) =>
    JSON.stringify({ apiVersion: 'edgewright.io/v1', kind: 'Machine', metadata: { name }, spec: counterMachine(1) })
  await fleet.cli('apply', temporaryFolder({ 'a.json': machine('a'), 'b.json': machine('b') }))
  proxy.intercept = (call) => call.path.endsWith('/tasks') && call.response.writeHead(500).end()

  const folder = temporaryFolder({ 'a.json': machine('a') })
  expect((await edgewright(['apply', folder, '--prune', '--kubeconfig', proxy.kubeconfig])).code).toBe(1)
  expect(await fleet.get('Machine', 'b')).toBeDefined()
})

it('replaces a watch that stays open but mute, and applies what it missed', async () => {
  await restartOperator('--watch-silence', '2s')
  await reconnect()
  await expect.poll(() => proxy.openWatches.find(ofMachines)?.status).toBe(200)
  const muted = proxy.openWatches.find(ofMachines)
  muted.mute()
  await aChangeArrives()
  expect(muted.isOpen).toBe(false)
})

it('finishes a deletion when the Secret and the node that a resource needed are gone', async () => {
  const login = { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'login', namespace: 'default' } }
  await api.put({ ...login, stringData: { key: 'value' } })
  await fleet.put('App', 'book', { ...app, secretEnv: { KEY: { name: 'login', key: 'key' } } })
  await fleet.until('App', 'book', ({ metadata }) => metadata.finalizers)
  await fleet.delete('Secret', 'login')
  await fleet.delete('EdgeNode', 'one')
  await fleet.delete('App', 'book')
  await expect.poll(() => fleet.get('App', 'book')).toBeUndefined()
})

it('is uninstalled without a finalizer left, even when it has stopped already', async () => {
  await fleet.put('EdgeNode', 'two', {})
  await fleet.put('App', 'book', app, { finalizers: ['example.com/theirs'] })
  await fleet.until('App', 'book', ({ metadata }) => metadata.finalizers.includes('edgewright.io/uninstall'))
  await fleet.operator.stop()

  const stuck = await fleet.cli('delete', 'app', 'book', '--timeout', '200ms')
  expect([stuck.code, stuck.stderr]).toEqual([1, expect.stringContaining('edgewright.io/uninstall')])
  const forced = await fleet.cli('delete', '--all', '--all-namespaces', '--force', '--no-wait')
  expect(forced).toMatchObject({ code: 0, stderr: expect.stringContaining('App/book stays on its nodes') })
  expect(forced.stdout).toMatch(/^EdgeNode\/two deleted/)
  expect((await fleet.get('App', 'book')).metadata.finalizers).toEqual(['example.com/theirs'])
  expect(JSON.parse((await fleet.cli('get', '-o', 'json')).stdout).items).toHaveLength(1)
})
