import { X509Certificate } from 'node:crypto'
import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { Pool } from 'undici'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { askHub, dialHub } from '../../src/network/hub-client.ts'
import { createAuthority, issueIdentity } from '../../src/pki/issue.ts'
import { hubPaths, protocolHeader } from '../../src/protocol/hub-protocol.ts'
import { hashesOf } from '../../src/protocol/plan.ts'
import { hubService } from '../../src/protocol/services/hub.ts'
import { productVersion } from '../../src/resources/product-version.ts'
import { clientOf } from '../../src/rpc/dispatcher.ts'
import { edgewright, temporaryFolder } from '../support/command-line.ts'
import { type AgentProcess, Fleet } from '../support/fleet.ts'
import { counterMachine } from '../support/press.ts'
import { enrol, SimulatedAgent, simulatedHello } from '../support/simulated-agent.ts'

let fleet: Fleet
let hub: string

const identityOf = (agent: AgentProcess) =>
  JSON.parse(readFileSync(join(agent.dataDir, 'identity.json'), 'utf8')).content
const expiryOf = (agent: AgentProcess) => new X509Certificate(identityOf(agent).cert).validToDate.getTime()
const withToken = (agent: AgentProcess, token: string) => (agent.args[agent.args.indexOf('--token') + 1] = token)

beforeAll(async () => {
  fleet = await Fleet.start({ args: ['--offline-after', '1s'] })
  hub = fleet.operator.endpoints.hub
})
afterAll(() => fleet?.stop())

describe('a controller', () => {
  let agent: AgentProcess
  let token: string

  it('joins with the one command that join prints, and tells what it is', async () => {
    const { stdout } = await fleet.cli('join', 'press-7', '--label', 'line=a')
    expect(stdout).toMatch(new RegExp(`^edgewright agent --hub ${hub} --token \\S+\\n$`))
    token = stdout.trim().split(' ').at(-1)
    await fleet.says('EdgeNode', 'press-7', /no agent has connected yet/)
    agent = await (await fleet.agent('press-7', token)).start()

    const { metadata, status } = await fleet.ready('EdgeNode', 'press-7')
    expect(metadata.labels).toEqual({ line: 'a' })
    expect(status).toMatchObject({
      connected: true,
      agentVersion: productVersion,
      capacity: { cpus: expect.any(Number), architecture: process.arch },
      plc: { state: 'Empty' },
    })
    expect(status.conditions.map(({ type }) => type)).toContain('RealTime')
  })

  it('keeps its key to itself, and the API keeps no token', async () => {
    const stored = JSON.stringify([await fleet.get('EdgeNode', 'press-7'), await fleet.api.client.list('Secret')])
    expect(stored).not.toContain(identityOf(agent).key.split('\n')[1])
    expect(stored).not.toContain(token.split(':')[2])
    expect(statSync(join(agent.dataDir, 'identity.json')).mode & 0o077).toBe(0)
  })

  it('starts again with the same command', async () => {
    const before = identityOf(agent)
    await agent.stop()
    await fleet.until('EdgeNode', 'press-7', ({ status }) => status.connected === false)
    await agent.start()
    await fleet.ready('EdgeNode', 'press-7')
    expect(identityOf(agent)).toEqual(before)
  })

  it('gains and loses resources with its labels', async () => {
    for (const line of ['a', 'b']) await fleet.put('Machine', line, counterMachine(1, { nodeSelector: { line } }))
    await fleet.ready('Machine', 'a')
    await fleet.says('Machine', 'b', /^NoNodeSelected/)
    await fleet.put('EdgeNode', 'press-7', {}, { labels: { line: 'b' } })
    await fleet.ready('Machine', 'b')
    await expect.poll(() => agent.call('a', 'state')).toBeUndefined()
    expect(await agent.call('b', 'state')).toMatchObject({ version: 1 })
  })

  it('is revoked when its EdgeNode is deleted, runs on, and comes back only with a new token', async () => {
    const [before, from] = [await agent.call('b', 'state'), agent.output.length]
    await fleet.delete('EdgeNode', 'press-7')
    await fleet.put('EdgeNode', 'press-7', {}, { labels: { line: 'b' } })
    await agent.printed(/this EdgeNode was deleted, or another controller has joined as it/, from)
    expect(await agent.call('b', 'state')).toEqual(before)

    await agent.stop()
    withToken(agent, await fleet.invite('press-7'))
    await agent.start()
    await fleet.ready('EdgeNode', 'press-7')
    await agent.stop()
  })

  it.each([
    [['--token', 'default:x:short'], /not a whole join token/],
    [[], /not enrolled yet/],
    [['--hub', 'http://127.0.0.1:1'], /must be an https/],
  ])('says what is wrong with %j', async (args, message) => {
    const { code, stderr } = await edgewright(['agent', '--hub', hub, '--data-dir', temporaryFolder(), ...args])
    expect([code, stderr]).toEqual([1, expect.stringMatching(message)])
  })
})

describe('a token', () => {
  it('works for one key', async () => {
    const token = await fleet.invite('once')
    await enrol(hub, token)
    await expect(enrol(hub, token)).rejects.toThrow(/unknown, used or expired/)
  })

  it('expires, and is good for its own node only', async () => {
    await expect(enrol(hub, await fleet.invite('late', {}, -1))).rejects.toThrow(/unknown, used or expired/)
    await fleet.invite('other')
    const token = await fleet.invite('mine')
    await expect(enrol(hub, token.replace(':mine:', ':other:'))).rejects.toThrow(/unknown, used or expired/)
  })

  it('is not shown to a hub with another authority', async () => {
    const token = await fleet.invite('pinned')
    await expect(enrol(hub, token.replace(/\w{64}$/, '0'.repeat(64)))).rejects.toThrow(/another hub/)
    expect(await enrol(hub, token)).toHaveProperty('cert')
  })
})

describe('the hub', () => {
  const joined = async (name: string, labels = {}) => enrol(hub, await fleet.invite(name, labels))

  it('gives a node only its own parts, and takes its report only for itself', async () => {
    using a = await SimulatedAgent.connect(await joined('sim-a', { line: 'a' }))
    using b = await SimulatedAgent.connect(await joined('sim-b', { line: 'b' }))
    await expect.poll(() => a.plan && b.plan).toBeTruthy()
    const onlyA = hashesOf(a.plan).filter((hash) => !hashesOf(b.plan).includes(hash))
    expect(await a.hub.parts({ hashes: onlyA })).toMatchObject([{ kind: 'machine', name: 'a' }])
    await expect(b.hub.parts({ hashes: onlyA })).rejects.toThrow(/not in this node's plan/)

    const findings = [{ severity: 'error', reason: 'ApplyFailed', message: 'made up' }] as const
    const parts = [{ kind: 'machine', name: 'a', hash: onlyA[0], state: 'Failed' as const, findings: [...findings] }]
    const conditions = [{ type: 'Heard', status: 'True', reason: 'Test', message: '' } as const]
    await b.hub.report({ planHash: b.plan.hash, parts, conditions })
    await fleet.until('EdgeNode', 'sim-b', ({ status }) => status.conditions.some(({ type }) => type === 'Heard'))
    await fleet.ready('Machine', 'a')
  })

  it('lets a returning node replace its old connection, which still looks open', async () => {
    const target = await joined('twice')
    using old = await SimulatedAgent.connect(target)
    using fresh = await SimulatedAgent.connect(target)
    await old.peer.closed
    await expect.poll(() => fresh.plan).toBeDefined()
    await fleet.ready('EdgeNode', 'twice')
  })

  it('shuts out a replaced controller for good, and keeps its successor through kubectl replace', async () => {
    const [old, fresh] = [await joined('swapped'), await joined('swapped')]
    using agent = await SimulatedAgent.connect(fresh)
    // The operator may write the status in between, and the API then refuses the older version.
    const replace = async () => {
      const { metadata, ...node } = await fleet.ready('EdgeNode', 'swapped')
      return fleet.api.client.replace({ ...node, metadata: { ...metadata, annotations: {}, labels: { line: 'a' } } })
    }
    await expect.poll(replace).toBeDefined()
    await expect.poll(() => agent.plan.entries.map(({ name }) => name)).toContain('a')
    await expect(SimulatedAgent.connect(old)).rejects.toThrow(/another controller has joined as it/)
  })

  it('also shuts out a replaced controller that had dialled and not yet said hello', async () => {
    const old = await joined('slow')
    const [asking, greeting] = await Promise.all([dialHub(old, hubPaths.agent), dialHub(old, hubPaths.agent)])
    using fresh = await SimulatedAgent.connect(await joined('slow'))
    await expect.poll(() => fresh.plan).toBeDefined()
    await expect(clientOf(hubService, asking).parts({ hashes: hashesOf(fresh.plan) })).rejects.toThrow(/closed/)
    await expect(clientOf(hubService, greeting).hello(simulatedHello)).rejects.toThrow(/closed/)
    await fleet.ready('EdgeNode', 'slow')
  })

  it('has a new controller install an App, whatever the dead one before it had reported', async () => {
    const files = { 'manifest.json': '{ "name": "book", "version": "1.0.0" }', 'index.html': 'book' }
    await fleet.put('App', 'book', { bundle: { files }, nodeSelector: { line: 'books' } })
    using dead = await SimulatedAgent.connect(await joined('renewed', { line: 'books' }))
    await fleet.ready('App', 'book')
    dead.peer.close()
    await fleet.says('EdgeNode', 'renewed', /^NodeOffline/)

    const peer = await dialHub(await joined('renewed'), hubPaths.agent)
    const fresh = clientOf(hubService, peer)
    await fresh.hello(simulatedHello)
    const first = fresh.directives(undefined)[Symbol.asyncIterator]().next()
    // On a busy site a pass comes between the hello and the first report.
    await fleet.put('Machine', 'idle', counterMachine(1, { nodeSelector: { line: 'none' } }))
    await fleet.says('Machine', 'idle', /^NoNodeSelected/)
    await fresh.report({ parts: [] })
    const { plan } = JSON.parse((await first).value)
    peer.close()
    expect(plan.entries).toContainEqual(expect.objectContaining({ name: 'book', action: 'install' }))
  })

  it('revokes a node as soon as its deletion begins, whoever still holds it', async () => {
    const target = await joined('held')
    using agent = await SimulatedAgent.connect(target)
    await fleet.put('EdgeNode', 'held', {}, { finalizers: ['example.com/inventory'] })
    await fleet.delete('EdgeNode', 'held')
    await agent.peer.closed
    await expect(SimulatedAgent.connect(target)).rejects.toThrow(/this EdgeNode was deleted/)
  })

  it('drops the events of a node past its allowance, and ends a connection at an outsize message', async () => {
    using agent = await SimulatedAgent.connect(await joined('noisy'))
    for (let count = 0; count < 300; count++) await agent.hub.event({ reason: 'Noise', message: String(count) })
    const recorded = (await fleet.events()).filter(({ reason }) => reason === 'Noise')
    expect(recorded.length).toBeGreaterThan(150)
    expect(recorded.length).toBeLessThan(300)
    await expect(agent.hub.renew({ request: 'x'.repeat(16 * 2 ** 20) })).rejects.toThrow()
    await agent.peer.closed
  })

  it('slows a flood of enrolments down', async () => {
    const { url, ca } = await joined('early')
    const pool = new Pool(url, {
      connections: 4,
      pipelining: 100,
      connect: { ca, checkServerIdentity: () => undefined },
    })
    const flood = Array.from({ length: 5000 }, async () => {
      const { statusCode, body } = await pool.request({
        method: 'POST',
        path: hubPaths.enrol,
        body: '{}',
        idempotent: true,
        blocking: false,
      })
      await body.dump()
      return statusCode
    })
    expect(new Set(await Promise.all(flood))).toEqual(new Set([400, 429]))
    await pool.close()
    await expect.poll(() => askHub({ url, ca }, hubPaths.enrol, {}).catch(String)).toContain('needs token')
  })

  it('refuses a certificate of another authority, another protocol version and an outsize enrolment', async () => {
    const target = await joined('odd')
    const options = { commonName: 'default/odd', usage: 'client', lifetimeMs: 60_000 } as const
    const foreign = await issueIdentity(await createAuthority('other'), options)
    await expect(dialHub({ ...target, ...foreign }, hubPaths.agent)).rejects.toThrow(/is not from this hub/)
    await expect(dialHub(target, hubPaths.agent, { headers: { [protocolHeader]: '2' } })).rejects.toThrow(
      /this side speaks protocol 2, and the operator \(.+\) speaks 1; upgrade the operator/,
    )
    await expect(askHub(target, hubPaths.enrol, { token: 'x'.repeat(17_000) })).rejects.toThrow(/too large/)
  })
})

it('renews a certificate by itself, and takes a node back that was away past expiry', async () => {
  await fleet.operator.stop()
  fleet.operator.args.push('--certificate-lifetime', '6s')
  await fleet.operator.start()
  const agent = await fleet.addNode('brief')
  const [first, { key }] = [expiryOf(agent), identityOf(agent)]
  await expect.poll(() => expiryOf(agent)).toBeGreaterThan(first)

  await agent.stop()
  await fleet.invite('brief', {}, -1)
  await expect.poll(() => Date.now()).toBeGreaterThan(expiryOf(agent) + 1000)
  await agent.start()
  await agent.printed(/certificate has expired; run \\"edgewright join\\"/)
  await agent.stop()
  withToken(agent, await fleet.invite('brief'))
  await agent.start()
  await fleet.ready('EdgeNode', 'brief')
  expect(identityOf(agent).key).toBe(key)
})
