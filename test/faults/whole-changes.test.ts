import { once } from 'node:events'
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest'
import { plcService } from '../../src/protocol/services/plc.ts'
import { ApiProxy } from '../support/api-proxy.ts'
import { startEmbeddedApi } from '../support/api-server.ts'
import { edgewright, spawnEdgewright, temporaryFolder } from '../support/command-line.ts'
import { execute, program, task } from '../support/control-project.ts'
import { type AgentProcess, Fleet } from '../support/fleet.ts'
import { gaugePlant } from '../support/gauge-plant.ts'
import { GitServer } from '../support/git-server.ts'
import { configMap, manifests } from '../support/manifests.ts'
import { waitFor } from '../support/wait.ts'
import { parseAll } from '../support/yaml.ts'

let fleet: Fleet
let node: AgentProcess
/** Before the API, for the operator and for commands. */
let proxy: ApiProxy

const documents = (text: string) => parseAll(text).flatMap((each) => each ?? [])
const put = (object) => fleet.api.put({ ...object, metadata: { ...object.metadata, namespace: 'default' } })
const putFile = (text: string) => put(documents(text)[0])
const apply = (files, ...flags: string[]) => fleet.cli('apply', temporaryFolder(files), ...flags)
const setQuietPeriod = (quietPeriod: string) =>
  fleet.api.client.patch({ kind: 'EdgeNode', namespace: 'default', name: 'press' }, 'merge', { spec: { quietPeriod } })

async function runs(unit: number) {
  await expect.poll(() => node.read('Guard.P')).toBe(unit)
  await fleet.ready('Task', 'main')
}

/** Lets every write pass but the one to this object, which is never answered. */
function stallAt(name: string) {
  const stalled = { isReached: false }
  proxy.intercept = ({ method, path, response }) =>
    method === 'PUT' && path.endsWith(`/${name}`) && !response.req.url.includes('dryRun') && (stalled.isReached = true)
  return () =>
    waitFor(
      () => stalled.isReached,
      () => `a write to ${name}`,
    )
}

/** An apply that is killed when it has written all but the guard. */
async function applyHalf(files, status = /^ChangeHeld: .*owner apply has not ended, and lacks Program\/z-guard;/) {
  const reached = stallAt('z-guard')
  const child = spawnEdgewright(['apply', temporaryFolder(files), '--kubeconfig', proxy.kubeconfig])
  await reached()
  await fleet.says('Program', 'a-sensor', status)
  child.kill('SIGKILL')
  await once(child, 'exit')
  proxy.intercept = undefined
}

beforeAll(async () => {
  const api = await startEmbeddedApi()
  proxy = await ApiProxy.before(api)
  fleet = await Fleet.start({ api, kubeconfig: proxy.kubeconfig })
  node = await fleet.addNode('press')
})
afterAll(async () => {
  await fleet?.stop()
  proxy?.close()
  await fleet?.api[Symbol.asyncDispose]()
})
afterEach(async () => {
  proxy.intercept = undefined
  if (await node.read('Guard.Trips')) throw new Error('the PLC ran a project that nobody declared')
})

describe('the quiet period', () => {
  it('keeps a first project and a change from a node until the writes have ended', async () => {
    await setQuietPeriod('1h')
    const first = gaugePlant(1)
    for (const name of ['a-sensor.yaml', 'z-guard.yaml', 'main.yaml']) await putFile(first[name])
    await fleet.says('Task', 'main', /^ChangeHeld: .* nothing else in the site has changed for 1h$/)
    await putFile(first['wires.yaml'])
    await setQuietPeriod('1.5s')
    await runs(1)
    for (const text of Object.values(gaugePlant(2))) await putFile(text)
    await runs(2)
  })

  it('does not delay what is no control project, nor a change that is marked', async () => {
    await setQuietPeriod('1h')
    expect((await apply(gaugePlant(3), '--wait')).code).toBe(0)
    await runs(3)
    await fleet.put('Machine', 'hello', { source: `route('GET', 'say', async () => new RouteResult({ hi: 1 }))` })
    await fleet.ready('Machine', 'hello')
  })
})

describe('a marked change', () => {
  beforeAll(() => setQuietPeriod('0s'))

  it('reaches no node when the applier dies halfway, while a stop and a start do', async () => {
    await applyHalf(gaugePlant(4))
    const state = async () => (await node.service(plcService).status()).state
    for (const wanted of ['Stopped', 'Running']) {
      await fleet.put('EdgeNode', 'press', { quietPeriod: '0s', plc: { state: wanted } })
      await expect.poll(state).toBe(wanted)
    }
    expect(await node.read('Guard.P')).toBe(3)
    expect((await fleet.cli('status')).stdout).toMatch(/ChangeHeld\n +Cause: .*apply it again/)
  })

  it('stays held through a new operator, and through other files of the same owner', async () => {
    await fleet.operator.stop('SIGKILL')
    await fleet.api.client.delete({ kind: 'Lease', namespace: 'default', name: 'edgewright-operator' })
    await fleet.operator.start()
    const other = await apply({ 'spare.yaml': program('spare', {}, execute('')) })
    expect(other.stderr).toMatch(/get nothing yet, because an earlier change of Program\/a-sensor, Program\/z-guard/)
    await fleet.says('Program', 'spare', /^ChangeHeld: .*lacks Program\/z-guard/)
    expect(await node.read('Guard.P')).toBe(3)
  })

  it('ends when the files are applied again', async () => {
    await apply(gaugePlant(4))
    await runs(4)
  })

  it('ends with a revert, which also takes away what the half had created', async () => {
    await applyHalf({ ...gaugePlant(5), 'extra.yaml': task('extra', { Extra: 'a-sensor' }) })
    expect((await apply(gaugePlant(4))).stderr).toMatch(/an earlier change of Task\/extra has not ended/)
    expect((await apply(gaugePlant(4), '--prune')).stdout).toMatch(/Task\/extra deleted/)
    await runs(4)
  })

  it('is not taken early when the watch of one kind lags behind the end', async () => {
    const watch = proxy.openWatches.find(({ path }) => path.endsWith('/portconnections'))
    watch.mute()
    const renamed = (text: string) => text.replaceAll('Sensor', 'Gauge')
    const files = Object.entries(gaugePlant(6)).map(([name, text]) => [name, renamed(text)])
    await apply(Object.fromEntries(files))
    await fleet.says('Task', 'main', /^ChangeHeld: the operator has not seen all/)
    watch.response.destroy()
    await runs(6)
  })

  it('that is too large to list is marked by its kinds', async () => {
    const names = Array.from({ length: 1150 }, (_, index) => `${'n'.repeat(245)}-${index}`)
    const files = { ...gaugePlant(66), 'many.yaml': manifests(...names.map((name) => configMap(name, {}))) }
    await applyHalf(files, /^ChangeHeld: .*owner apply has not ended; if/)
    expect(await node.read('Guard.P')).toBe(6)
    await apply(files)
    await runs(66)
  })

  it('is applied with a warning by someone who may not write ConfigMaps', async () => {
    await setQuietPeriod('1s')
    proxy.intercept = ({ path, method, response }) =>
      path.includes('/configmaps/edgewright-change') && method !== 'GET' && response.writeHead(403).end('no rights')
    const result = await edgewright(['apply', temporaryFolder(gaugePlant(7)), '--kubeconfig', proxy.kubeconfig])
    expect(result).toMatchObject({ code: 0, stderr: expect.stringMatching(/the change is not marked/) })
    await runs(7)
    await setQuietPeriod('0s')
  })

  it('is finished by the next operator when one dies in the middle of a commit, under a Rollout too', async () => {
    await using git = await GitServer.start()
    git.commit(gaugePlant(8))
    await fleet.put('Rollout', 'careful', { soakTime: '100ms' })
    const { revision } = (await fleet.ready('Rollout', 'careful')).status
    await fleet.api.put(git.secret('default'))
    const reached = stallAt('z-guard')
    await fleet.put('GitSource', 'plant', { url: git.url, secretRef: { name: 'git' }, interval: '1s' })
    await reached()
    await fleet.says('Rollout', 'careful', /^ChangeHeld: .*owner git\.plant/)
    await fleet.operator.stop('SIGKILL')
    await fleet.api.client.delete({ kind: 'Lease', namespace: 'default', name: 'edgewright-operator' })
    proxy.intercept = undefined
    git.isDown = true
    await fleet.operator.start()
    await fleet.says('GitSource', 'plant', /^FetchFailed/)
    expect([await node.read('Guard.P'), (await fleet.get('Rollout', 'careful')).status.revision]).toEqual([7, revision])
    git.isDown = false
    await runs(8)
    await fleet.delete('GitSource', 'plant')
    await fleet.delete('Rollout', 'careful')
  })
})

describe('a sealed set', () => {
  async function render(files) {
    const { stdout } = await edgewright(['render', temporaryFolder(files), '--seal', 'north'])
    return Object.fromEntries(documents(stdout).map((object) => [object.metadata.name, object]))
  }
  const seal = 'edgewright-seal.north'

  it('waits for its seal, and for each member, in any order and for any time', async () => {
    const first = await render(gaugePlant(10))
    for (const name of ['a-sensor', 'main', 'wires', 'z-guard']) await put(first[name])
    await fleet.says('Program', 'a-sensor', /^ChangeHeld: the sealed set north lacks its ConfigMap/)
    await put(first[seal])
    await runs(10)

    await setQuietPeriod('1h')
    const second = await render(gaugePlant(11))
    for (const name of [seal, 'z-guard']) await put(second[name])
    await fleet.says('Program', 'z-guard', /^ChangeHeld: .* lacks the sealed version of Program\/a-sensor;/)
    await put(second['a-sensor'])
    await runs(11)
  })

  it('runs exactly what the seal lists, whether or not the rest was pruned', async () => {
    const larger = await render({ ...gaugePlant(11), 'extra.yaml': task('extra', { Extra: 'a-sensor' }) })
    await put(larger.extra)
    await fleet.says('Task', 'extra', /^ChangeHeld: the seal of the set north does not list it/)
    await put(larger[seal])
    await expect.poll(() => node.read('Extra.P')).toBe(11)
    await put((await render(gaugePlant(11)))[seal])
    await expect.poll(() => node.read('Extra.P')).toBeUndefined()
  })

  it('holds no digest of a Secret, and refuses a set of which only a part names its namespace', async () => {
    const secret = 'apiVersion: v1\nkind: Secret\nmetadata: { name: word }\nstringData: { word: guessable }'
    const rendered = await render({ ...gaugePlant(1), 'secret.yaml': secret })
    expect([rendered.word.metadata.annotations, rendered[seal].data.members.includes('Secret')]).toEqual([
      undefined,
      false,
    ])
    const placed = task('placed', { One: 'a-sensor' }).replace('name: placed', 'name: placed\n  namespace: south')
    const result = await edgewright(['render', temporaryFolder({ ...gaugePlant(1), 'p.yaml': placed }), '--seal', 'x'])
    expect(result).toMatchObject({ code: 1, stdout: '', stderr: expect.stringMatching(/names no namespace/) })
  })
})
