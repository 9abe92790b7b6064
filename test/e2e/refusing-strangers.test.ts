import { once } from 'node:events'
import { globSync, readdirSync, readFileSync, readlinkSync } from 'node:fs'
import { join } from 'node:path'
import { Agent, fetch } from 'undici'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { WebSocket } from 'ws'
import { consolePaths, consoleService } from '../../src/console/console-service.ts'
import { askHub, dialHub } from '../../src/network/hub-client.ts'
import { rights, rolePermissions } from '../../src/protocol/access/roles.ts'
import { hubPaths } from '../../src/protocol/hub-protocol.ts'
import { gatewayService } from '../../src/protocol/services/gateway.ts'
import { kinds } from '../../src/resources/generated/kinds.ts'
import type { Dispatcher } from '../../src/rpc/dispatcher.ts'
import { RpcPeer } from '../../src/rpc/peer.ts'
import type { Service } from '../../src/rpc/service.ts'
import { webSocketChannel } from '../../src/rpc/websocket-channel.ts'
import { LocalSockets } from '../../src/runtime/local-sockets.ts'
import { repository } from '../support/command-line.ts'
import { execute, program, resource, task } from '../support/control-project.ts'
import { session } from '../support/logged-data.ts'
import { logIn, passwordOf, user } from '../support/logins.ts'
import { manifests } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { descendantsOf } from '../support/processes.ts'
import { unusedPort } from '../support/unused-port.ts'

type Needs = 'nothing' | 'a signature' | 'a login' | 'a permission'

const under = (needs: Needs, ...requests: string[]) => requests.map((request) => ({ request, needs }))
const guarded = (...requests: string[]) => under('a permission', ...requests)

/** What is asked of each route of the gateway. A route that is missing here fails the walk. */
const walk: Record<string, { request: string; needs: Needs }[]> = {
  '/healthz': under('nothing', 'GET '),
  '/metrics': guarded('GET '),
  '/v1/machine': under('nothing', 'GET /open/production/call/hello'),
  '/v1/system/function/run': guarded('POST /closed', 'GET /closed'),
  '/v1/system/function/public': under('a signature', 'POST /unsigned/run/closed'),
  '/v4/system/component': guarded(
    'POST /notes/function/count',
    'POST /notes/aggregate',
    'GET /notes/models',
    'POST /notes/models',
    'GET /notes/models/1',
    'PATCH /notes/models/1',
    'DELETE /notes/models/1',
  ),
  '/apps': under('a login', 'GET /panel/', 'GET /panel/index.html', 'GET /panel/@dev/'),
  '/api/v1/apps': [
    ...under('a login', 'GET ', 'POST /panel/launch'),
    ...guarded(
      'GET /hooks/hooks',
      'POST /hooks/hooks/a',
      'GET /hooks/hooks/a/runs',
      'POST /hooks/hooks/a/reset',
      'GET /hooks/points',
    ),
  ],
  '/_pxc_api': [
    ...under('nothing', 'POST /api/auth/auth-token', 'POST /api/auth/access-token', 'POST /api/sessions'),
    ...under('nothing', 'GET /api', 'GET /api/sessions', 'POST /api/sessions/1', 'PUT /api/sessions/1'),
    ...guarded(
      'GET /api/sessions/1',
      'POST /api/sessions/1?stationID=2',
      'DELETE /api/sessions/1',
      'GET /api/variables',
      'POST /api/variables',
      'PUT /api/variables',
      'GET /api/variables/P.Value',
      'GET /api/groups',
      'POST /api/groups',
      'GET /api/groups/1',
      'DELETE /api/groups',
      'DELETE /api/groups/1',
    ),
  ],
  '/ehmi': guarded('GET /data.dictionary.json', 'GET /type.dictionary.json'),
  '/v1/history': guarded('GET ', 'GET /log'),
  '/v1/alarms': guarded('GET ', 'POST /A/acknowledge', 'POST /A/confirm'),
  '/v1/notifications': guarded('GET ', 'GET /archives'),
}

const anyCertificate = new Agent({ connect: { rejectUnauthorized: false } })
let plant: Plant
let opcUaPort: number

async function statusOf(origin: string, request: string, token?: string) {
  const [method, path] = request.split(' ')
  const body = method === 'GET' || method === 'DELETE' ? undefined : path.endsWith('aggregate') ? '[]' : '{}'
  const headers = { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) }
  const response = await fetch(origin + path, { method, body, headers, dispatcher: anyCertificate })
  await response.body?.cancel()
  return response.status
}

beforeAll(async () => {
  opcUaPort = await unusedPort()
  const app = (name: string, files: object) => resource('App', name, { bundle: { files } })
  plant = await startPlant({
    manifests: manifests(
      program('p', { Value: ['in DINT', { expose: ['hmi', 'opcua'] }] }, execute("cycle.alarm('A', true)")),
      task('main', { P: 'p' }, { cycleTime: '100ms' }) + session('log', ['P.Value']),
      resource('Machine', 'open', { source: "route('GET', 'hello', async () => new RouteResult('hello'))" }),
      resource('Function', 'closed', { source: 'return 1', public: { enabled: true } }),
      resource('Component', 'notes', { functions: [{ name: 'count', source: 'return 1' }] }),
      app('panel', { 'manifest.json': '{ "name": "panel", "version": "1.0.0" }', 'index.html': '<p>Panel' }),
      app('hooks', {
        'app.json': '{ "name": "hooks" }',
        'hooks-update/a.json': '{ "name": "a", "entryPoint": "a.js" }',
        'a.js': "module.exports = () => ({ result: 'success' })",
      }),
      resource('OpcUaServer', 'ua', {
        port: opcUaPort,
        hostname: '127.0.0.1',
        securityPolicies: ['None', 'Basic256Sha256'],
      }),
      ...user('nobody'),
      ...user('reader', { roles: ['DataViewer', 'EHmiViewer'] }),
    ),
  })
})
afterAll(() => plant.stop())

test('up listens on loopback only, and on no port that this walk leaves out', () => {
  const pids = [plant.process.pid, ...descendantsOf(plant.process.pid)]
  const linkOf = (path: string) => Promise.try(() => readlinkSync(path)).catch(() => '')
  const held = pids.flatMap((pid) => readdirSync(`/proc/${pid}/fd`).map((fd) => linkOf(`/proc/${pid}/fd/${fd}`)))
  const listening = globSync('/proc/net/tcp*')
    .flatMap((table) => readFileSync(table, 'utf8').split('\n'))
    .map((line) => line.trim().split(/\s+/))
    .filter(([, , , state]) => state === '0A')
  const ours = Promise.all(held).then((links) =>
    listening.filter((row) => links.includes(`socket:[${row[9]}]`)).map((row) => row[1]),
  )
  const ports = [
    opcUaPort,
    ...['api', 'hub', 'http', 'https'].map((name) => Number(new URL(plant.endpoints[name]).port)),
  ]
  const onLoopback = (port: number) => `0100007F:${port.toString(16).toUpperCase().padStart(4, '0')}`
  return expect(ours.then((addresses) => addresses.sort())).resolves.toEqual(ports.map(onLoopback).sort())
})

describe.each(['http', 'https'])('the gateway over %s', (scheme) => {
  test('answers each route as its table says, with no token, a wrong one, too few rights and all', async () => {
    const routes = await plant.service(gatewayService).routes()
    expect(routes.map(({ prefix }) => prefix).sort()).toEqual(Object.keys(walk).sort())
    const tokens = [undefined, '0'.repeat(48), (await logIn(plant, 'nobody')).token, plant.endpoints.adminToken]
    const expected = {
      nothing: ['in', 'in', 'in', 'in'],
      'a signature': [403, 403, 403, 403],
      'a login': [401, 401, 'in', 'in'],
      'a permission': [401, 401, 403, 'in'],
    }
    for (const [prefix, steps] of Object.entries(walk)) {
      for (const step of steps) {
        const request = step.request.replace(' ', ` ${prefix}`)
        const statuses = await Promise.all(tokens.map((token) => statusOf(plant.endpoints[scheme], request, token)))
        const outcomes = statuses.map((status) => (status === 401 || status === 403 || status >= 500 ? status : 'in'))
        expect.soft(outcomes, request).toEqual(expected[step.needs])
      }
    }
  })

  test('lets a reader change nothing', async () => {
    const { token } = await logIn(plant, 'reader')
    const statusFor = (request: string) => statusOf(plant.endpoints[scheme], request, token)
    const changes = ['PUT /_pxc_api/api/variables', 'POST /v1/alarms/A/acknowledge', 'POST /v1/alarms/A/confirm']
    expect(await Promise.all(changes.map(statusFor))).toEqual([403, 403, 403])
    expect(await statusFor('GET /v1/alarms')).toBe(200)
  })
})

test("the Kubernetes API and the console's links refuse all but the admin token, also a node's login", async () => {
  const collections = [
    ...Object.values(kinds).map(({ plural }) => `/apis/edgewright.io/v1/namespaces/default/${plural}`),
    ...['secrets', 'configmaps', 'events'].map((plural) => `/api/v1/namespaces/default/${plural}`),
  ]
  const requests = [
    ...['/version', '/api', '/apis', '/openapi/v3', '/readyz', '/api/v1/namespaces'].map((path) => `GET ${path}`),
    ...collections.flatMap((path) => [
      `GET ${path}`,
      `GET ${path}?watch=1`,
      `POST ${path}`,
      `PATCH ${path}/a`,
      `DELETE ${path}/a`,
    ]),
    'POST /apis/authorization.k8s.io/v1/selfsubjectaccessreviews',
    `POST ${consolePaths.links}`,
  ]
  for (const token of [undefined, (await logIn(plant, 'reader')).token]) {
    for (const request of requests) expect.soft(await statusOf(plant.endpoints.api, request, token), request).toBe(401)
  }
  expect(await statusOf(plant.endpoints.api, 'GET /healthz')).toBe(200)
  expect(await statusOf(plant.endpoints.api.replace('https', 'http'), 'GET /api', plant.endpoints.adminToken)).toBe(404)
})

/** Calls a method, and answers the code that it was refused with. */
function refusalOf(to: Dispatcher, { host, name, methods }: Service, method: string, more: object = {}) {
  const request = { host, service: name, method, params: undefined, ...more }
  const answer = methods[method].streams ? to.stream(request)[Symbol.asyncIterator]().next() : to.call(request)
  return answer.then(
    () => 'answered',
    ({ code }) => code,
  )
}

test("the console's socket answers nothing before a sign-in", async () => {
  const socket = new WebSocket(plant.endpoints.api + consolePaths.socket, { rejectUnauthorized: false })
  await once(socket, 'open')
  const peer = new RpcPeer(webSocketChannel(socket))
  const request = { host: 'plc', service: 'alarms', method: 'list' }
  const place = { site: 'default', node: 'local', kind: 'User', name: 'reader', request }
  const params = {
    signIn: { token: (await logIn(plant, 'reader')).token },
    signOut: undefined,
    ping: undefined,
    sites: undefined,
  }
  for (const method of Object.keys(consoleService.methods)) {
    const refusal = await refusalOf(peer, consoleService, method, { params: method in params ? params[method] : place })
    expect.soft(refusal, method).toBe('Forbidden')
  }
  peer.close()
})

describe('the hub', () => {
  const asUser = `${hubPaths.user}?namespace=default&node=local`
  async function hub() {
    const url = plant.endpoints.hub
    return { url, ca: await (await fetch(url + hubPaths.authority, { dispatcher: anyCertificate })).text() }
  }

  test('admits no node without a join token or a certificate, and no user without a Kubernetes token', async () => {
    expect(Object.keys(hubPaths)).toEqual(['authority', 'enrol', 'agent', 'user'])
    const [target, refused] = [await hub(), { status: 401 }]
    const token = `default:local:${'a'.repeat(32)}:${'0'.repeat(64)}`
    await expect(askHub(target, hubPaths.enrol, { token, request: '' })).rejects.toMatchObject(refused)
    const bearer = (text: string) => ({ headers: { authorization: `Bearer ${text}` } })
    await expect(dialHub(target, hubPaths.agent, bearer(plant.endpoints.adminToken))).rejects.toMatchObject(refused)
    await expect(dialHub(target, asUser)).rejects.toMatchObject(refused)
    await expect(dialHub(target, asUser, bearer((await logIn(plant, 'reader')).token))).rejects.toMatchObject(refused)
  })

  test("passes on none of a node's own methods, and to a reader none that changes something", async () => {
    const files = globSync('src/protocol/services/*.ts', { cwd: repository })
    const modules = await Promise.all(files.map((file) => import(join(repository, file))))
    const services = modules.flatMap(Object.values).filter((each) => each?.methods && each.host !== 'hub') as Service[]
    const admin = await dialHub(await hub(), asUser, {
      headers: { authorization: `Bearer ${plant.endpoints.adminToken}` },
    })
    const sockets = new LocalSockets(plant.agentDir)
    const refusals: string[] = []
    for (const service of services) {
      for (const [method, { access }] of Object.entries(service.methods)) {
        if (access === 'local') refusals.push(await refusalOf(admin, service, method))
        // The embedded API has no reader, so this is the request as the hub would pass it on for one.
        if (access === 'write')
          refusals.push(
            await refusalOf(await sockets.reach(service.host as 'plc'), service, method, { granted: 'read' }),
          )
      }
    }
    admin.close()
    sockets.close()
    expect(refusals.filter((code) => code === 'Forbidden').length).toBeGreaterThan(20)
    // Some services are served only once their kind is in use.
    expect(refusals.filter((code) => code !== 'Forbidden' && code !== 'NotFound')).toEqual([])
  })
})

test('OPC UA opens no session without a login or the right to read, and lets a reader write nothing', async () => {
  const { OPCUAClient, AttributeIds, DataType, UserTokenType } = await import('node-opcua-client')
  const { OPCUACertificateManager } = await import('node-opcua-certificate-manager')
  const clientCertificateManager = new OPCUACertificateManager({ rootFolder: join(plant.dataDir, 'client') })
  const client = OPCUAClient.create({ endpointMustExist: false, clientCertificateManager })
  await client.connect(`opc.tcp://127.0.0.1:${opcUaPort}`)
  const as = (userName: string, password = passwordOf(userName)) =>
    client.createSession({ type: UserTokenType.UserName, userName, password })
  try {
    await expect(client.createSession()).rejects.toThrow(/anonymous|BadIdentityToken|BadUserAccessDenied/i)
    await expect(as('reader', 'wrong')).rejects.toThrow('BadUserAccessDenied')
    await expect(as('nobody')).rejects.toThrow('BadUserAccessDenied')
    const reading = await as('reader')
    const port = { nodeId: 'ns=6;s=Arp.Plc.Eclr/P.Value', attributeId: AttributeIds.Value }
    expect((await reading.read(port)).statusCode.name).toBe('Good')
    expect((await reading.write({ ...port, value: { value: { dataType: DataType.Int32, value: 1 } } })).name).toBe(
      'BadUserAccessDenied',
    )
    await reading.close()
  } finally {
    await client.disconnect()
  }
})

test('the manual has the same table of roles as the node', () => {
  const manual = readFileSync(join(repository, 'docs/security.md'), 'utf8')
  for (const right of Object.values(rights)) {
    const row = manual.split('\n').find((line) => line.startsWith(`| \`${right}\` |`)) ?? ''
    const holders = Object.keys(rolePermissions).filter((role) => rolePermissions[role].includes(right))
    expect(row.split('|')[3]?.match(/\w+/g), right).toEqual(holders)
  }
})
