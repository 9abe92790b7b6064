import { createHash } from 'node:crypto'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { bundleOfFiles, writeTarGz } from '../../src/bundles/archives/archives.ts'
import { app, bundleFiles, verdictOf } from '../support/apps.ts'
import { temporaryFolder } from '../support/command-line.ts'
import { user } from '../support/logins.ts'
import { manifests, secret } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { answerOf, as, serveOnLoopback, valve } from '../support/workloads.ts'

const field = (property, text) => ({ field: { property, text } })
const hooks = {
  positions: {
    points: {
      query: field('direction', 'out'),
      groups: { keys: ['instance'] },
      labelAttribute: 'attrs.port',
      groupVariables: [{ label: 'runs', default_value: { double: 0 }, attrs: { of: '{{GroupName}}' } }],
    },
    code: `
      const runs = groupVariables.byLabel('runs')
      await runs.write(runs.latestValue.value + 1)
      sdk.logEvent('group', sdk.groupKey)
      return NormalSdk.InvokeSuccess([points.byLabel('Position').first().latestValue.value, runs.latestValue.value].join())`,
  },
  set: {
    points: { query: { and: [field('port', 'Setpoint'), { not: field('instance', 'Valve3') }] } },
    code: `await points.where((point) => point.attrs.instance === args.instance).write(Number(args.value) * config.factor)`,
  },
  follow: {
    mode: 'MODE_ON_DATA',
    points: {
      query: field('port', 'Position'),
      groupFunction: 'function groupFn(attrs) { return attrs.instance.toLowerCase() }',
    },
    code: 'return NormalSdk.InvokeSuccess(String(points.max().latestValue.value))',
  },
  total: {
    points: { layer: 'counters', query: { field: { property: 'of', wildcard: 'Valve*' } } },
    code: 'return NormalSdk.InvokeSuccess(points.map((point) => point.attrs.of + "=" + point.latestValue.value).join())',
  },
  tick: {
    mode: 3,
    schedule: { rrule: 'DTSTART:20240101T000000Z\nRRULE:FREQ=SECONDLY;INTERVAL=1' },
    code: 'console.log(config.password)',
  },
  slow: { invokeTimeout: '0.2s', code: 'await sdk.sleep(60_000)' },
  refuse: { code: `return NormalSdk.InvokeError('not today')` },
  steady: {
    points: { query: { and: [field('instance', 'Valve1'), field('port', 'Position')] } },
    code: `
      const [point] = points
      const isOpen = ({ value }) => value > 40
      const answers = [(await point.data()).at(-1).value, await point.trueFor('1s', isOpen), await point.trueFor('1h', isOpen)]
      return NormalSdk.InvokeSuccess(answers.join())`,
  },
  off: { mode: 'MODE_DISABLED', code: '' },
}
const files = {
  'app.json': {
    name: 'Valves',
    layer: { name: 'counters' },
    options: [
      { name: 'factor', option_type: 'TYPE_SIGNED', default_value: { signed: 1 } },
      { name: 'password', optionType: 4, required: true, secret: true },
    ],
  },
  'static/index.html': '<h1>Valves</h1>',
  'hooks-delete/old.json': { hookId: 'old' },
  ...Object.fromEntries(
    Object.entries(hooks).flatMap(([name, { code, ...hook }]) => [
      [`hooks-update/${name}.json`, { hook: { name, entryPoint: `/${name}.js`, ...hook } }],
      [
        `${name}.js`,
        `const NormalSdk = require('@normalframework/applications-sdk')\nmodule.exports = async ({ points, groupVariables, config, args, sdk }) => {${code}\n}`,
      ],
    ]),
  ),
}

let plant: Plant
let registry: Awaited<ReturnType<typeof serveOnLoopback>>
const scriptTrace = join(temporaryFolder(), 'script-ran')
const api = async (path, request = {}) => (await answerOf(plant.fetch(`/api/v1/apps/${path}`, request))).body
const run = (hook, json = {}) => api(`valves/hooks/${hook}`, { json })
const runsOf = async (hook) => (await api(`valves/hooks/${hook}/runs`)).runs

/** An npm registry with one package in two versions, whose install script would leave a trace. */
async function startRegistry() {
  const tarballs = {}
  const about = (version) => ({ name: 'shout', version, scripts: { postinstall: `touch ${scriptTrace}` } })
  for (const version of ['1.0.0', '1.1.0']) {
    const texts = bundleFiles({
      'package.json': about(version),
      'index.js': `module.exports = (text) => text.toUpperCase() + ' ${version}'`,
    })
    tarballs[version] = await writeTarGz(
      bundleOfFiles(Object.entries(texts).map(([path, text]) => [path, Buffer.from(text)])),
      'package',
    )
  }
  const server = await serveOnLoopback(({ url }, response) => {
    const distOf = (version) => ({
      tarball: `${server.url}/shout/-/shout-${version}.tgz`,
      integrity: `sha512-${createHash('sha512').update(tarballs[version]).digest('base64')}`,
    })
    const versions = Object.fromEntries(
      Object.keys(tarballs).map((version) => [version, { ...about(version), dist: distOf(version) }]),
    )
    if (url === '/shout') response.end(JSON.stringify({ name: 'shout', 'dist-tags': { latest: '1.1.0' }, versions }))
    else if (url.startsWith('/shout/-/')) response.end(tarballs[/shout-(.*)\.tgz/.exec(url)[1]])
    else response.writeHead(404).end('{}')
  })
  return server
}

beforeAll(async () => {
  registry = await startRegistry()
  plant = await startPlant({
    env: { npm_config_registry: registry.url, npm_config_noproxy: '127.0.0.1' },
    manifests: manifests(
      ...valve,
      ...user('viewer'),
      secret('valves', { password: 'hunter22' }),
      app('valves', files, {
        settings: { factor: 2 },
        secretSettings: { password: { name: 'valves', key: 'password' } },
        plcAccess: { read: ['Valve1.*', 'Valve2.*'], write: ['Valve1.Setpoint'] },
      }),
      app('blind', files, { settings: { password: 'none' } }),
    ),
  })
})
afterAll(async () => {
  registry.close()
  await plant?.stop()
})

describe('hooks', () => {
  test('one runs once for each group, with its points and variables', async () => {
    await run('positions')
    expect(await run('positions')).toMatchObject({
      state: 'STATE_SUCCESS',
      trigger: 'TRIGGER_REQUEST',
      results: { Valve1: { returnValue: '5,2', events: ['group Valve1'] }, Valve2: { returnValue: '5,2' } },
    })
    expect((await run('total')).results[''].returnValue).toBe('Valve1=2,Valve2=2')
  })

  test('points are read and written only within plcAccess', async () => {
    expect((await run('set', { instance: 'Valve2', value: '1' })).error).toContain('plcAccess.write')
    const ports = async (name) =>
      (await api(`${name}/points`)).points.filter(({ layer }) => layer === 'plc').map((point) => point.name)
    expect(await ports('valves')).toEqual(['Valve1.Setpoint', 'Valve1.Position', 'Valve2.Setpoint', 'Valve2.Position'])
    expect(await ports('blind')).toEqual([])
  })

  test('new data runs a hook, for the group that changed', async () => {
    await expect.poll(() => runsOf('follow')).toHaveLength(1)
    await run('set', { instance: 'Valve1', value: '21' })
    await expect
      .poll(async () => (await runsOf('follow'))[0])
      .toMatchObject({ trigger: 'TRIGGER_DATA', groups: ['valve1'], results: { valve1: { returnValue: '42' } } })
  })

  test('a hook sees for how long a value has held', async () => {
    await expect.poll(async () => (await run('steady')).results[''].returnValue).toBe('42,true,false')
  })

  test('a schedule runs a hook, and its history keeps secrets out', async () => {
    const finished = async () => (await runsOf('tick')).filter(({ endTime }) => endTime)
    await expect.poll(async () => (await finished()).length).toBeGreaterThan(1)
    expect((await finished())[0]).toMatchObject({
      trigger: 'TRIGGER_SCHEDULE',
      results: { '': { events: ['[secret]'] } },
    })
  })

  test('errors, timeouts and disabled hooks are told', async () => {
    expect(await run('refuse')).toMatchObject({ state: 'STATE_ERROR', error: 'not today' })
    expect((await run('slow')).error).toContain('did not finish within 200ms')
    expect((await run('off')).error).toBe('the hook is disabled')
    expect((await api('valves/hooks/refuse', { json: {}, ...as('viewer') })).error).toContain('"run hooks::valves"')
  })

  test('static files are served to users, with a token for the hooks', async () => {
    expect((await plant.fetch('/apps/valves/', { token: null })).status).toBe(401)
    expect((await plant.fetch('/apps/valves/tick.js')).status).toBe(404)
    const { token } = JSON.parse(
      /^<h1>Valves<\/h1>.*id="launch">(.*)<\/script>/.exec((await answerOf(plant.fetch('/apps/valves/'))).body)[1],
    )
    expect((await api('valves/hooks', { token })).hooks).toHaveLength(9)
    expect((await api('blind/hooks', { token })).error).toContain('lacks the permission')
  })

  test('variables outlast a restart, until they are reset', async () => {
    await plant.stop()
    await plant.start()
    await expect.poll(async () => (await run('positions')).results?.Valve2.returnValue).toBe('5,3')
    await api('valves/hooks/positions/reset', { method: 'POST' })
    expect((await run('positions')).results.Valve2.returnValue).toBe('5,1')
  })
})

describe('npm dependencies', () => {
  const loud = (more = {}) => ({
    'loud.yaml': manifests(
      app('loud', {
        'app.json': {},
        'package.json': { dependencies: { shout: '^1.0.0', '@normalframework/applications-sdk': '*' } },
        'hooks-update/a.json': { name: 'a', entryPoint: 'a.js' },
        'a.js': `module.exports = () => ({ result: 'success', message: require('shout')('hi') })`,
        ...more,
      }),
    ),
  })
  const shouted = async () => (await api('loud/hooks/a', { json: {} })).results[''].returnValue

  test('are installed without their scripts, and bundled for the node', async () => {
    await plant.apply(loud())
    expect([await shouted(), existsSync(scriptTrace)]).toEqual(['HI 1.1.0', false])
  })

  test('keep to the versions of a lock file, but not to its addresses', async () => {
    const packages = { 'node_modules/shout': { version: '1.0.0', resolved: `${registry.url}/elsewhere.tgz` } }
    await plant.apply(loud({ 'package-lock.json': { lockfileVersion: 3, packages } }))
    expect(await shouted()).toBe('HI 1.0.0')
  })

  test('a Node module or a missing package is refused by name, and the old version runs on', async () => {
    await plant.save(loud({ 'a.js': `require('child_process')` }))
    await expect
      .poll(() => verdictOf(plant, 'loud'))
      .toMatch(/^Unsupported: .*a\.js.*it needs the Node module "child_process"/)
    await plant.save(loud({ 'package.json': { dependencies: { absent: '1' } } }))
    await expect.poll(() => verdictOf(plant, 'loud')).toMatch(/^FetchFailed: .*absent/)
    expect(await shouted()).toBe('HI 1.0.0')
  })
})
