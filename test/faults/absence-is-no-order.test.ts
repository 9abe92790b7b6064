import { cpSync } from 'node:fs'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { plcService } from '../../src/protocol/services/plc.ts'
import { temporaryFolder } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { type AgentProcess, Fleet } from '../support/fleet.ts'
import { gaugePlant } from '../support/gauge-plant.ts'
import { GitServer } from '../support/git-server.ts'
import { manifests, secret } from '../support/manifests.ts'
import { startPlant } from '../support/plant.ts'
import { parseAll } from '../support/yaml.ts'

let fleet: Fleet

const machine = (name: string) => resource('Machine', name, { source: '' })
const machines = (...names: string[]) => ({ 'machines.yaml': manifests(...names.map(machine)) })
const edgeNode = resource('EdgeNode', 'press', {})

/** Stores the objects of these files as this owner's, without the cost of a command. */
async function store(files: Record<string, string>, owner = 'apply') {
  const added = { namespace: fleet.namespace, labels: { 'edgewright.io/owner': owner } }
  for (const object of Object.values(files).flatMap((text) => parseAll(text)))
    if (object) await fleet.api.put({ ...object, metadata: { ...object.metadata, ...added } })
}

beforeAll(async () => void (fleet = await Fleet.start()))
afterAll(() => fleet?.stop())

describe('pruning', () => {
  let git: GitServer
  const names = async (kind: string) =>
    (await fleet.api.client.list(kind, { namespace: 'default' })).items.map(({ metadata }) => metadata.name).join()
  const prune = (files, ...flags: string[]) => fleet.cli('apply', temporaryFolder(files), '--prune', ...flags)
  const follow = (name: string, spec = {}) =>
    fleet.put('GitSource', name, { url: git.url, secretRef: { name: 'git' }, path: name, interval: '1s', ...spec })
  const applied = (name: string, commit: string) =>
    fleet.says('GitSource', name, new RegExp(`^Applied: commit ${commit.slice(0, 12)}`))

  beforeAll(async () => {
    git = await GitServer.start()
    await fleet.api.put(git.secret('default'))
  })
  afterAll(() => git?.[Symbol.asyncDispose]())

  it('by apply is refused where it deletes most or all, until a flag confirms it', async () => {
    await store({ ...machines('a', 'b', 'c', 'd', 'e', 'f'), 'node.yaml': edgeNode })
    const most = await prune({ ...machines('a', 'new'), 'node.yaml': edgeNode })
    expect(most).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/would delete 5 of 7 resources.*--allow-mass/),
    })
    expect((await prune({ 'node.yaml': edgeNode })).stderr).toMatch(/would leave nothing to run/)
    expect((await fleet.cli('diff', temporaryFolder(), '--prune')).stderr).toMatch(
      /warning: pruning would leave nothing/,
    )
    expect(await names('Machine')).toBe('a,b,c,d,e,f')
    expect((await prune({ ...machines('a', 'b', 'c'), 'node.yaml': edgeNode })).code).toBe(0)
    expect((await prune({}, '--allow-mass-prune')).code).toBe(0)
    expect(await names('Machine')).toBe('')
  })

  it('revokes no EdgeNode unless asked to', async () => {
    expect((await prune(machines('a'))).stderr).toMatch(/left as it is: EdgeNode\/press;.*--prune-nodes/)
    expect(await names('EdgeNode')).toBe('press')
    await prune(machines('a'), '--prune-nodes')
    expect(await names('EdgeNode')).toBe('')
  })

  it('takes people out without a confirmation, however many', async () => {
    const user = (name: string) =>
      resource('User', name, { roles: ['Viewer'], passwordSecretRef: { name, key: 'word' } }) +
      secret(name, { word: 'a-long-password' })
    await store({ 'people.yaml': manifests(...['p', 'q', 'r', 's', 't'].map(user)) }, 'people')
    expect(await names('User')).toBe('p,q,r,s,t')
    expect((await prune({}, '--owner', 'people')).code).toBe(0)
    expect(await names('User')).toBe('')
  })

  it('by a GitSource waits for a revert, or for a confirmation of that very commit', async () => {
    const first = git.commit({ 'north/README.md': 'North', 'north/plant.yaml': machine('n') + edgeNode })
    await follow('north', { prune: true })
    await applied('north', first)
    expect((await fleet.cli('confirm', 'gitsource/north')).stderr).toMatch(/waits for no confirmation/)
    const empty = async () => {
      const commit = git.commit({ 'north/plant.yaml': null })
      await fleet.says(
        'GitSource',
        'north',
        new RegExp(`^PruneRefused: .*${commit.slice(0, 12)}.*confirm gitsource/north`),
      )
      expect(await names('Machine')).toBe('a,n')
      return commit
    }
    const revert = () => {
      git.run('revert', '--no-edit', 'HEAD')
      return applied('north', git.run('rev-parse', 'HEAD'))
    }
    const meant = await empty()
    await fleet.cli('confirm', 'gitsource/north')
    expect((await applied('north', meant)).status.conditions[0].message).toMatch(/left as it is: EdgeNode\/press/)
    expect([await names('Machine'), await names('EdgeNode')]).toEqual(['a', 'press'])
    await revert()
    await empty()
    await revert()
  })

  it('by a GitSource deletes EdgeNodes with pruneNodes', async () => {
    await follow('north', { prune: true, pruneNodes: true })
    await applied('north', git.commit({ 'north/plant.yaml': machine('n') }))
    expect(await names('EdgeNode')).toBe('')
  })

  it('refuses a second GitSource by name, and hands over what the first lets go', async () => {
    git.commit({ 'south/plant.yaml': machine('n') + machine('s') })
    await follow('south')
    await fleet.says('GitSource', 'south', /^OwnedByAnother: .*Machine\/n.*GitSource\/north owns it/)
    expect(await names('Machine')).toBe('a,n')
    const byHand = await fleet.cli('apply', temporaryFolder({ 'n.yaml': resource('Machine', 'n', { source: ';' }) }))
    expect(byHand).toMatchObject({ code: 0, stderr: expect.stringMatching(/warning: .*GitSource\/north owns it/) })
    await follow('north', { prune: false })
    await applied('south', git.commit({ 'north/plant.yaml': machine('m') }))
    expect((await fleet.get('Machine', 'n')).metadata.labels['edgewright.io/owner']).toBe('git.south')
  })

  it('leaves to Flux what Flux keeps', async () => {
    await fleet.put('Machine', 'theirs', { source: '' }, { labels: { 'kustomize.toolkit.fluxcd.io/name': 'west' } })
    git.commit({ 'south/theirs.yaml': machine('theirs') })
    await fleet.says('GitSource', 'south', /^OwnedByAnother: .*the Flux Kustomization west owns it/)
  })
})

describe('a controller that runs a plan', () => {
  const files = {
    ...gaugePlant(1),
    ...machines('a'),
    'node.yaml': resource('EdgeNode', 'press', { plc: { state: 'Running' } }),
  }
  /** The data folders of a controller from before and after a stop of its PLC. */
  const [running, stopped] = [temporaryFolder(), temporaryFolder()]
  let node: AgentProcess

  async function rebuildAndJoin(dataDir: string) {
    await fleet.stop()
    fleet = await Fleet.start({ namespace: 'north' })
    node = await fleet.addNode('press', { dataDir })
  }

  beforeAll(async () => {
    fleet.namespace = 'north'
    await fleet.api.put({ apiVersion: 'v1', kind: 'Namespace', metadata: { name: 'north' } })
    await store(files)
    await fleet.addNode('press', { dataDir: stopped })
    await Promise.all([fleet.ready('Task', 'main'), fleet.ready('Machine', 'a')])
    cpSync(stopped, running, { recursive: true, verbatimSymlinks: true, filter: (path) => !/\.(sock|tmp)$/.test(path) })
    expect((await fleet.cli('plc', 'stop')).code).toBe(0)
  })
  afterAll(() => fleet.stop())

  it('keeps it in a rebuilt control plane until that has seen its sources, and through a deleted namespace', async () => {
    await rebuildAndJoin(running)
    await using git = await GitServer.start()
    const waits = (pattern: RegExp) =>
      fleet.until('EdgeNode', 'press', ({ status }) =>
        status.conditions.some(({ reason, message }) => reason === 'AwaitingSources' && pattern.test(message)),
      )
    await waits(/what it runs is not declared here yet/)

    await fleet.operator.stop()
    await fleet.operator.start()
    git.commit(gaugePlant(2))
    git.isDown = true
    await fleet.api.put(git.secret('north'))
    await fleet.put('GitSource', 'plant', { url: git.url, secretRef: { name: 'git' }, interval: '1s' })
    await waits(/GitSource\/plant has not applied a commit yet/)
    await expect.poll(() => node.read('Guard.P')).toBe(1)

    git.isDown = false
    await expect.poll(() => node.read('Guard.P')).toBe(2)
    await fleet.until(
      'EdgeNode',
      'press',
      ({ status }) =>
        status.adopted === undefined && status.conditions.every(({ reason }) => reason !== 'AwaitingSources'),
    )

    const { planHash } = await node.report()
    await fleet.put('EdgeNode', 'press', { quietPeriod: '0s' })
    await fleet.api.client.delete({ kind: 'Namespace', name: 'north' })
    await expect.poll(() => node.output).toMatch(/revoked|was deleted/)
    expect([(await node.report()).planHash, (await node.service(plcService).status()).state]).toEqual([
      planHash,
      'Running',
    ])
  })

  it('stays stopped when files that say Running reach a rebuilt control plane after it', async () => {
    await rebuildAndJoin(stopped)
    expect((await fleet.cli('apply', temporaryFolder(files))).stderr).toMatch(/was stopped and stays so/)
    await fleet.until('EdgeNode', 'press', ({ status }) => status.adopted === undefined)
    expect((await node.service(plcService).status()).state).toBe('Stopped')
  })

  it('is emptied once someone confirms that', async () => {
    await fleet.put('EdgeNode', 'press', { plc: { state: 'Running' } })
    await expect.poll(async () => (await node.service(plcService).status()).state).toBe('Running')
    await node.stop()
    await fleet.cli('delete', '--all')
    const joined = await fleet.addNode('press', { dataDir: node.dataDir })
    await fleet.until('EdgeNode', 'press', ({ status }) =>
      status.conditions.some(({ reason }) => reason === 'AwaitingSources'),
    )
    await expect.poll(() => joined.read('Guard.P')).toBe(1)
    await fleet.cli('confirm', 'edgenode', 'press')
    await expect.poll(() => joined.read('Guard.P')).toBeUndefined()
  })
})

it('up keeps the plant when its files go missing, and follows them when they are back', async () => {
  await using plant = await startPlant({ manifests: gaugePlant(1), guardsPruning: true })
  const gone = Object.fromEntries(Object.keys(gaugePlant(1)).map((name) => [name, null]))
  expect(await plant.save(gone)).toMatch(/Nothing was applied: pruning would leave nothing to run/)
  expect(await plant.list('Task')).toHaveLength(1)
  await plant.apply(gaugePlant(2))
})
