import { cpSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { loadHubCredentials } from '../../src/operator/hub/authority.ts'
import { createRequest, signRequest } from '../../src/pki/issue.ts'
import { temporaryFolder } from '../support/command-line.ts'
import { type AgentProcess, Fleet } from '../support/fleet.ts'
import { declarePress } from '../support/press.ts'
import { enrol, SimulatedAgent } from '../support/simulated-agent.ts'

let fleet: Fleet
let hub: string

beforeAll(async () => {
  fleet = await Fleet.start({ args: ['--offline-after', '1s'] })
  hub = fleet.operator.endpoints.hub
})
afterAll(() => fleet?.stop())

const joined = async (name: string) => enrol(hub, await fleet.invite(name))
const refused = (target, cause = /deleted, or another controller|revoked/) =>
  expect(SimulatedAgent.connect(target)).rejects.toThrow(cause)
const admitted = (target) =>
  expect.poll(() => SimulatedAgent.connect(target).then((agent) => agent.peer.close(), String)).toBeUndefined()

/** Takes a copy as Velero does, and answers the means to bring it back in place of what there is by then. */
async function backUp(name: string) {
  const { metadata, spec } = await fleet.get('EdgeNode', name)
  return async () => {
    await fleet.delete('EdgeNode', name)
    await fleet.put('EdgeNode', name, spec, { labels: metadata.labels, annotations: metadata.annotations })
    await fleet.until('EdgeNode', name, ({ status }) => status?.hub)
  }
}

describe('a restored EdgeNode', () => {
  it('admits its controller, and one made again without its key does not', async () => {
    const target = await joined('copied')
    const restore = await backUp('copied')
    await fleet.delete('EdgeNode', 'copied')
    await fleet.put('EdgeNode', 'copied', {})
    await fleet.until('EdgeNode', 'copied', ({ status }) => status?.hub)
    await refused(target)
    await restore()
    await admitted(target)
  })

  it('keeps a replaced controller out and its successor in, also after a restart of the operator', async () => {
    const [token, keyed] = [await fleet.invite('swapped'), await createRequest('node')]
    const beforeJoin = await backUp('swapped')
    const old = await enrol(hub, token, keyed)
    const afterJoin = await backUp('swapped')
    await fleet.delete('EdgeNode', 'swapped')
    const successor = await joined('swapped')
    await fleet.operator.stop()
    await fleet.operator.start()
    for (const restore of [beforeJoin, afterJoin]) {
      await restore()
      await refused(old)
      await expect(enrol(hub, token, keyed)).rejects.toThrow(/unknown, used or expired/)
    }
    await admitted(successor)
  })

  it.each([['revoke'], ['delete', 'edgenode']])('does not undo "edgewright %s"', async (...words) => {
    const [name] = words
    const keyed = await createRequest('node')
    const target = await enrol(hub, await fleet.invite(name), keyed)
    const restore = await backUp(name)
    using agent = await SimulatedAgent.connect(target)
    expect(await fleet.cli(...words, name)).toMatchObject({ code: 0, stderr: '' })
    await agent.peer.closed
    await restore()
    await refused(target, /key was revoked/)

    // A new token admits the same key, but not a copy of the certificate from before.
    await admitted(await enrol(hub, await fleet.invite(name), keyed))
    await refused(target)
  })

  it('admits a certificate of release 0.1.0, until another controller joins', async () => {
    const { key, request } = await createRequest('node')
    await enrol(hub, await fleet.invite('lender'), { key, request })
    const { annotations } = (await fleet.get('EdgeNode', 'lender')).metadata
    const asReleased = { annotations: { 'edgewright.io/node-key': annotations['edgewright.io/node-key'] } }
    const { authority } = await loadHubCredentials(fleet.api.client, 'default')
    const names = { commonName: 'default/elder', organization: 'an-earlier-uid' }
    const cert = await signRequest(authority, request, { ...names, usage: 'client', lifetimeMs: 600_000 })
    const target = { url: hub, ca: authority.cert, key, cert }
    await fleet.put('EdgeNode', 'elder', {}, asReleased)
    await admitted(target)
    const { metadata } = await fleet.get('EdgeNode', 'elder')
    expect(metadata.annotations).toMatchObject({ 'kustomize.toolkit.fluxcd.io/prune': 'disabled' })

    await joined('elder')
    await fleet.delete('EdgeNode', 'elder')
    await fleet.put('EdgeNode', 'elder', {}, asReleased)
    await refused(target)
  })
})

it('tells Flux and Argo CD not to prune an enrolled node, unless its owner has chosen', async () => {
  await fleet.put('EdgeNode', 'pruned', {}, { annotations: { 'kustomize.toolkit.fluxcd.io/prune': 'enabled' } })
  await joined('pruned')
  expect((await fleet.get('EdgeNode', 'pruned')).metadata.annotations).toMatchObject({
    'kustomize.toolkit.fluxcd.io/prune': 'enabled',
    'argocd.argoproj.io/sync-options': 'Prune=false,Delete=false',
    'argocd.argoproj.io/compare-options': 'IgnoreExtraneous',
  })
})

describe('a real controller', () => {
  let agent: AgentProcess
  const cloned = ({ status }) => status.conditions.find(({ type }) => type === 'Cloned')
  const connections = ({ output }) => output.match(/"connected to the hub"/g)?.length ?? 0

  beforeAll(async () => {
    agent = await fleet.addNode('press')
    for (const { metadata } of (await fleet.api.client.list('EdgeNode')).items)
      if (metadata.name !== 'press') await fleet.delete('EdgeNode', metadata.name)
    await declarePress(fleet)
  })

  it('stays stopped when its EdgeNode is restored from before the stop', async () => {
    const { labels, annotations } = (await fleet.get('EdgeNode', 'press')).metadata
    await fleet.put('EdgeNode', 'press', { plc: { state: 'Running' } }, { labels, annotations })
    const restore = await backUp('press')
    expect((await fleet.cli('plc', 'stop')).code).toBe(0)
    const cycles = await agent.read('Press.Cycles')
    await restore()
    expect(await fleet.ready('EdgeNode', 'press')).toMatchObject({ spec: { plc: { state: 'Stopped' } } })
    await fleet.ready('Task', 'main')
    expect(await agent.read('Press.Cycles')).toBe(cycles)
    expect((await fleet.events()).map(({ reason }) => reason)).toContain('StopKept')
  })

  it('keeps its place against a copy of its data folder, which is reported until it is gone', async () => {
    const dataDir = temporaryFolder()
    cpSync(agent.dataDir, dataDir, {
      recursive: true,
      verbatimSymlinks: true,
      filter: (path) => !path.endsWith('.sock'),
    })
    const copy = await fleet.agent('press', agent.args[agent.args.indexOf('--token') + 1], { dataDir })
    const before = [connections(agent), 0, await agent.pid('plc')]
    await copy.start()
    await copy.printed(/another controller is connected with the same key/)
    expect(cloned(await fleet.until('EdgeNode', 'press', cloned)).message).toMatch(
      /two controllers have this node's key/,
    )
    expect([connections(agent), connections(copy), await agent.pid('plc')]).toEqual(before)

    await agent.stop()
    await agent.start()
    await agent.printed(/"connected to the hub"/)
    expect(connections(copy)).toBe(0)
    expect((await fleet.events()).filter(({ reason }) => reason === 'DuplicateKey')).toHaveLength(1)

    await copy.stop()
    await fleet.until('EdgeNode', 'press', (node) => !cloned(node))
  })

  it('is no clone of itself after a power cut that left its connection open', async () => {
    const events = (await fleet.events()).filter(({ reason }) => reason === 'DuplicateKey')
    const { key, cert, ca } = JSON.parse(readFileSync(join(agent.dataDir, 'identity.json'), 'utf8')).content
    agent.process.kill('SIGSTOP')
    try {
      using rebooted = await SimulatedAgent.connect({ url: hub, key, cert, ca })
      await expect.poll(() => rebooted.plan).toBeDefined()
    } finally {
      agent.process.kill('SIGCONT')
    }
    expect((await fleet.events()).filter(({ reason }) => reason === 'DuplicateKey')).toEqual(events)
  })
})
