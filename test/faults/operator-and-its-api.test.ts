import { afterAll, afterEach, beforeAll, expect, it } from 'vitest'
import { kinds } from '../../src/resources/generated/kinds.ts'
import { ApiProxy, type Call } from '../support/api-proxy.ts'
import { type ApiServer, startEmbeddedApi } from '../support/api-server.ts'
import { edgewright, temporaryFolder } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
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

const withSecret = (name: string, key = 'key') =>
  counterMachine(1, { environments: { production: { secrets: { KEY: { name, key } } } } })
const keyedEntry = (): any => agent.plan.entries.find(({ name }) => name === 'keyed')
const putSecret = (name: string, key: string) =>
  api.put({ apiVersion: 'v1', kind: 'Secret', metadata: { name, namespace: 'default' }, stringData: { key } })
const reads = (secret: string) => (call: Call) =>
  call.path.endsWith('/secrets') && call.query.get('fieldSelector') === `metadata.name=${secret}`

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

it.each([404, 403])(
  'works without the CRD of a later kind, where the API answers %i, until that comes',
  async (code) => {
    const discovery = await api.client.request<any>({ path: '/apis/edgewright.io/v1' })
    const resources = discovery.resources.filter(({ name }) => !name.startsWith('mqttpublishers'))
    const ofPublishers = ({ path }: Call) => path.endsWith('/mqttpublishers')
    proxy.intercept = (call) => {
      if (ofPublishers(call)) return call.response.writeHead(code).end(JSON.stringify(status(code)))
      return call.path === '/apis/edgewright.io/v1' && call.response.end(JSON.stringify({ ...discovery, resources }))
    }
    await restartOperator()
    await reconnect()
    await aChangeArrives()
    expect(await fleet.operator.readiness()).toBe('200 ok')
    if (code === 404) {
      const cli = (...args: string[]) => edgewright([...args, '--kubeconfig', proxy.kubeconfig])
      const folder = temporaryFolder({ 'a.yaml': resource('MqttPublisher', 'early', { url: 'mqtt://127.0.0.1:1' }) })
      expect(await cli('get', 'all')).toMatchObject({ code: 0, stdout: expect.stringContaining('Machine/counter') })
      expect((await cli('apply', folder)).stderr).toContain('the API lacks the CRD of MqttPublisher')
    }

    proxy.intercept = undefined
    await expect.poll(() => proxy.openWatches.some(ofPublishers)).toBe(true)
  },
)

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

it('neither warns nor lists again while watches are idle', async () => {
  const [from, printed] = [proxy.calls.length, fleet.operator.output.length]
  const calls = () => proxy.calls.slice(from).filter(ofMachines)
  await expect.poll(() => calls().length).toBeGreaterThan(3)
  expect(calls().filter(({ isWatch }) => !isWatch)).toEqual([])
  expect(fleet.operator.output.slice(printed)).toBe('')
})

it('reads a Secret only while something names it', async () => {
  await putSecret('spare', 'one')
  await putSecret('named', 'one')
  await aChangeArrives()
  expect(proxy.calls.filter(reads('named'))).toEqual([])

  await fleet.put('Machine', 'keyed', withSecret('named'))
  await fleet.ready('Machine', 'keyed')
  const first = keyedEntry().hash
  await putSecret('named', 'two')
  await expect.poll(() => keyedEntry().hash).not.toBe(first)

  await fleet.delete('Machine', 'keyed')
  await expect.poll(keyedEntry).toBeUndefined()
  await putSecret('named', 'three')
  await aChangeArrives()
  expect(proxy.calls.filter(reads('named'))).toHaveLength(2)
  expect(proxy.calls.filter(reads('spare'))).toEqual([])
})

it('links nothing while a Secret in use cannot be fetched, and readiness says so', async () => {
  const from = proxy.calls.length
  proxy.intercept = (call) => reads('named')(call) && call.response.writeHead(500).end(JSON.stringify(status(500)))
  await fleet.put('Machine', 'keyed', withSecret('named'))
  await expect.poll(() => proxy.calls.slice(from).filter(reads('named')).length).toBeGreaterThan(3)
  expect(keyedEntry()).toBeUndefined()
  expect((await fleet.get('Machine', 'keyed')).status.conditions).toBeUndefined()
  expect(await fleet.operator.readiness()).toMatch(/^503 namespace default is not served: Secret\/named cannot be read/)

  proxy.intercept = undefined
  await fleet.ready('Machine', 'keyed')
  expect(await fleet.operator.readiness()).toBe('200 ok')
})

it('tells of a missing reference before it calls it Stalled, since the rest of a commit may bring it', async () => {
  const { metadata } = await fleet.put('Machine', 'early', withSecret('late'))
  const told = []
  const options = { fieldSelector: 'metadata.name=early', resourceVersion: metadata.resourceVersion }
  for await (const { object } of api.client.watch<any>('Machine', options)) {
    const { type, reason } = object.status.conditions[1]
    if (reason !== 'Progressing') told.push(`${type} ${reason}`)
    if (type === 'Stalled') break
  }
  expect(told).toEqual(['Reconciling ReferenceNotFound', 'Stalled ReferenceNotFound'])
  await putSecret('late', 'value')
  await fleet.ready('Machine', 'early')
})

it('finds a Secret that only an EdgeNode names', async () => {
  await putSecret('of-one', 'value')
  await fleet.put('EdgeNode', 'one', { gateway: { identityStore: 'of-one' } })
  await fleet.says('EdgeNode', 'one', /Secret "of-one" needs a certificate/)
})

it('applies files without reading the Secrets that they have nothing to do with', async () => {
  const from = proxy.calls.length
  const manifest = { apiVersion: 'edgewright.io/v1', kind: 'Machine', metadata: { name: 'm' } }
  const spec = withSecret('spare', 'wrong')
  await putSecret('other', 'one')
  const folder = temporaryFolder({ 'm.json': JSON.stringify({ ...manifest, spec }) })
  const { stderr } = await edgewright(['apply', folder, '--kubeconfig', proxy.kubeconfig])
  expect(stderr).toContain('Secret "spare" has no key "wrong"')
  expect(proxy.calls.slice(from).filter(reads('other'))).toEqual([])
})

it('gives an agent of release 0.1.0 no device with a field that it would ignore', async () => {
  const heat = { name: 'Heat', type: 'UINT', direction: 'output', table: 'holdingRegister', address: 0 }
  const declare = (more = {}) =>
    fleet.put('IoDevice', 'boiler', { modbusClient: { host: '127.0.0.1' }, channels: [{ ...heat, ...more }] })
  const projectHash = () => (agent.plan.entries.find(({ kind }) => kind === 'control') as any)?.hash
  await declare()
  await expect.poll(projectHash).toBeDefined()
  const before = projectHash()

  await declare({ write: 'onChange' })
  await fleet.says(
    'IoDevice',
    'boiler',
    /does not know write in the channel Heat of IoDevice\/boiler.*upgrade the agent/,
  )
  expect(projectHash()).toBe(before)

  await agent.hub.report({ planHash: agent.plan.hash, limitsAccess: true, parts: [] })
  await expect.poll(projectHash).not.toBe(before)
  await fleet.delete('IoDevice', 'boiler')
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
