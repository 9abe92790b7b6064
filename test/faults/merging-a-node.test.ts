import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { temporaryFolder } from '../support/command-line.ts'
import { execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { GitServer } from '../support/git-server.ts'
import { type Plant, startPlant } from '../support/plant.ts'

let plant: Plant

const nodes = '/apis/edgewright.io/v1/namespaces/default/edgenodes'
const control = program('count', { N: 'out DINT' }, execute('io.N++')) + task('main', { C: 'count' })
const fileOf = (name: string, spec: object) => temporaryFolder({ 'node.yaml': resource('EdgeNode', name, spec) })
const patch = (name: string, json: object) =>
  plant.api(`${nodes}/${name}`, { json, method: 'PATCH', headers: { 'content-type': 'application/merge-patch+json' } })
const stop = (name: string) => patch(name, { spec: { plc: { state: 'Stopped' } } })
const specOf = async (name: string) => (await plant.get('EdgeNode', name)).spec
const stateOf = async (name: string) => (await specOf(name)).plc?.state ?? 'Running'
const saying = (state?: string) => ({ plc: { retainInterval: '500ms', state } })

async function apply(specs: Record<string, object>, ...flags: string[]) {
  const result = await plant.cli('apply', ...Object.entries(specs).map(([name, spec]) => fileOf(name, spec)), ...flags)
  expect(result.code, result.output).toBe(0)
  return result
}

beforeAll(async () => void (plant = await startPlant({ manifests: control })))
afterAll(() => plant?.stop())

it('keeps what others set at any depth, and takes back what the files stop declaring', async () => {
  await apply({
    deep: {
      plc: { retainInterval: '500ms', realTime: null },
      firewall: { incomingIcmp: false, basicRules: { ssh: 'accept' } },
      restData: { anonymousAccess: 'Write' },
      apps: { services: ['IEC'], interfaces: { 'a.b c': 'eth0', 'a%2eb': 'eth1' } },
    },
  })
  const interfaces = { a: 'eth2', 'a.b': 'eth3', c: 'eth4' }
  const firewall = { outputPolicy: 'drop', basicRules: { ntp: 'drop' } }
  await patch('deep', { spec: { plc: { realTime: false }, firewall, apps: { services: ['FWM'], interfaces } } })
  const next = { plc: { keepCoresAwake: false }, apps: { services: ['OPCUA'], interfaces: {} } }
  await apply({ deep: next })
  expect(await specOf('deep')).toEqual({
    plc: { state: 'Running', retainInterval: '1s', realTime: false, keepCoresAwake: false },
    firewall: { ...firewall, inputPolicy: 'accept', incomingIcmp: true, outgoingIcmp: true, confirmTimeout: '15s' },
    apps: { services: ['OPCUA'], interfaces },
    rebootOnWatchdog: false,
  })
  expect((await apply({ deep: next })).stdout).toBe('EdgeNode/deep unchanged\n')
})

it('ends a stop only when the declared state changes to Running', async () => {
  const cases = [
    [undefined, undefined, 'Stopped'],
    [undefined, 'Running', 'Running'],
    ['Running', 'Running', 'Stopped'],
    ['Running', undefined, 'Stopped'],
    ['Stopped', 'Running', 'Running'],
    ['Stopped', undefined, 'Running'],
    ['Running', 'Stopped', 'Stopped'],
  ]
  const names = cases.map((_case, index) => `case-${index}`)
  const column = (at: number) => Object.fromEntries(names.map((name, index) => [name, saying(cases[index][at])]))
  await apply(column(0))
  await Promise.all(names.map(stop))
  const { stderr } = await apply(column(1))
  expect(await Promise.all(names.map(stateOf))).toEqual(cases.map((each) => each[2]))
  expect(stderr.match(/note: EdgeNode\/\S+/g)).toEqual(['note: EdgeNode/case-2'])

  await patch('case-6', { spec: { plc: { state: 'Running' } } })
  await Promise.all(names.slice(0, -1).map(stop))
  await apply(column(1))
  expect(await Promise.all(names.map(stateOf))).toEqual(names.map(() => 'Stopped'))
})

it('notes a kept stop in a diff, and finds no difference', async () => {
  expect(await plant.cli('diff', fileOf('case-2', saying('Running')))).toMatchObject({
    code: 0,
    stdout: 'No differences.\n',
    stderr: expect.stringMatching(/node.yaml:8:\d+: note: EdgeNode\/case-2 was stopped .*plc start --node case-2/),
  })
})

it("takes neither another owner's files nor a new owner's name for a change", async () => {
  await apply({ running: saying('Running'), silent: saying() }, '--owner', 'site')
  await apply({ running: saying('Stopped'), silent: saying('Stopped') })
  await apply({ running: saying('Running'), silent: saying() }, '--owner', 'site')
  await apply({ running: saying('Running'), silent: saying() }, '--owner', 'renamed')
  expect([await stateOf('running'), await stateOf('silent')]).toEqual(['Stopped', 'Stopped'])
})

it('starts no PLC that release 0.1.0 applied, and still takes back what its files declared', async () => {
  const specs = { 'old-running': saying('Running'), 'old-silent': saying(), 'old-dropped': {} }
  for (const name of Object.keys(specs)) {
    const annotations = { 'edgewright.io/declared': 'spec:plc spec:restData' }
    const metadata = { name, labels: { 'edgewright.io/owner': 'apply' }, annotations }
    const spec = { ...saying('Stopped'), restData: { anonymousAccess: 'Write' }, globalEnv: { SITE: 'north' } }
    await plant.api(nodes, { json: { apiVersion: 'edgewright.io/v1', kind: 'EdgeNode', metadata, spec } })
  }
  for (let round = 0; round < 2; round++) await apply(specs)
  for (const name of Object.keys(specs)) {
    expect(await specOf(name)).toEqual({
      plc: expect.objectContaining({ state: 'Stopped' }),
      globalEnv: { SITE: 'north' },
      rebootOnWatchdog: false,
    })
  }
})

describe('a PLC that "plc stop" has stopped', () => {
  it('stays stopped when "up" applies its files again', async () => {
    await plant.save({ 'node.yaml': resource('EdgeNode', 'local', saying('Running')) })
    await plant.cli('plc', 'stop', '--node', 'local')
    const printed = await plant.save({ 'node.yaml': resource('EdgeNode', 'local', { plc: { state: 'Running' } }) })
    await plant.printed(/note: EdgeNode\/local was stopped/)
    expect([printed, await stateOf('local')]).toEqual([expect.stringContaining('1 configured'), 'Stopped'])
    expect(await plcOf(plant).state()).toBe('Stopped')
  })

  it('stays stopped through the rounds of a GitSource, until a commit starts it', async () => {
    await using git = await GitServer.start()
    const commit = (state: string) => git.commit({ 'node.yaml': resource('EdgeNode', 'local', saying(state)) })
    const message = async () => (await plant.condition('GitSource', 'site'))?.message
    commit('Running')
    await plant.cli(
      'apply',
      temporaryFolder({ 'git.yaml': resource('GitSource', 'site', { url: git.folder, interval: '1s' }) }),
    )
    await expect.poll(message).toMatch(/is applied. EdgeNode\/local was stopped/)

    await patch('local', { metadata: { annotations: { 'edgewright.io/declared': null } } })
    await expect
      .poll(async () => (await plant.get('EdgeNode', 'local')).metadata.annotations)
      .toHaveProperty(['edgewright.io/declared'])
    expect([await stateOf('local'), await plcOf(plant).state()]).toEqual(['Stopped', 'Stopped'])

    const stopping = commit('Stopped')
    await expect.poll(message).toBe(`commit ${stopping.slice(0, 12)} is applied`)
    commit('Running')
    await expect.poll(plcOf(plant).state).toBe('Running')
  })
})
