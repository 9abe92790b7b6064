import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, existsSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { app, containerDefinition, verdictOf } from '../support/apps.ts'
import { temporaryFolder } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { manifests, secret } from '../support/manifests.ts'
import { NetworkNamespace } from '../support/network-namespace.ts'
import { type Plant, startPlant } from '../support/plant.ts'

// podman has a store of the test's own, and makes its bridges and rules in the test's network namespace.

const home = temporaryFolder()
const hostFolder = temporaryFolder({ recipe: 'rinse' })
const env = { CONTAINERS_CONF: join(home, 'containers.conf'), CONTAINERS_STORAGE_CONF: join(home, 'storage.conf') }
let node: NetworkNamespace
let visitor: NetworkNamespace
let prefix: string[]
let plant: Plant

const podman = (...args: string[]) =>
  execFileSync(prefix[0], [...prefix.slice(1), 'podman', ...args], {
    env: { ...process.env, ...env },
    encoding: 'utf8',
    stdio: 'pipe',
  }).trim()
const containers = () => {
  const ids = podman('ps', '--all', '--quiet').split('\n').filter(Boolean)
  return ids.length > 0 ? JSON.parse(podman('container', 'inspect', ...ids)) : []
}
const named = (name) => containers().find(({ Name }) => Name.endsWith(`-${name}`))
const get = (from: NetworkNamespace, target: string) =>
  from.run(
    process.execPath,
    '-e',
    `fetch('http://${target}', { signal: AbortSignal.timeout(3000) }).then((r) => r.text()).then(console.log, () => console.log('unreachable'))`,
  )
const volumeFile = (name) => join(plant.agentDir, 'native/apps/gauge/volumes/state', name)

const gauge = (main = {}) => ({
  'gauge.yaml': manifests(
    app(
      'gauge',
      {
        'app-definition.json': containerDefinition(
          [
            {
              startupOrder: 2,
              commandLine: ['--site=${SITE}', '${$}{SITE}'],
              environment: { NODE: '${EDGEDEVICE_ID}/${TENANT_ID}/${ENVIRONMENT}', KEY: '${KEY}', PEER: 'helper' },
              labels: { site: '${SITE}' },
              ports: [
                { hostPort: '${PORT}', containerPort: '8080' },
                { hostIp: '0.0.0.0', hostPort: 9001, containerPort: 8080 },
              ],
              mappedFiles: [
                { volume: 'state', inContainer: '/data' },
                { onHost: hostFolder, inContainer: '/host' },
              ],
              ...main,
            },
            { name: 'helper', startupOrder: 1 },
          ],
          { userSettings: [{ name: 'SITE' }, { name: 'KEY' }, { name: 'PORT', default: '9000' }] },
        ),
      },
      { settings: { SITE: 'north; ${KEY}' }, secretSettings: { KEY: { name: 'gauge', key: 'key' } } },
    ),
  ),
})
const other = (container) => ({
  'other.yaml': manifests(
    app('other', { 'app-definition.json': containerDefinition([{ name: 'other', ...container }]) }),
  ),
})

beforeAll(async () => {
  node = new NetworkNamespace()
  visitor = new NetworkNamespace()
  node.connect({ name: 'eth1', addresses: ['192.0.2.1/24'] }, visitor, { name: 'eth0', addresses: ['192.0.2.2/24'] })
  // Unlike `ip netns exec`, this leaves the control groups mounted.
  prefix = ['nsenter', `--net=/run/netns/${node.name}`]
  chmodSync(hostFolder, 0o755)
  writeFileSync(
    env.CONTAINERS_STORAGE_CONF,
    `[storage]\ndriver = "vfs"\ngraphroot = "${home}/store"\nrunroot = "${home}/run"\n`,
  )
  writeFileSync(
    env.CONTAINERS_CONF,
    `[containers]\ndefault_ulimits = ["nofile=1024:1024", "nproc=1024:1024"]\nlog_driver = "k8s-file"
     [engine]\nruntime = "runc"\ncgroup_manager = "cgroupfs"\nevents_logger = "none"\ntmp_dir = "${home}/tmp"
     [network]\nnetwork_backend = "netavark"\nnetwork_config_dir = "${home}/networks"\n`,
  )
  const image = temporaryFolder()
  chmodSync(image, 0o755)
  execFileSync('gcc', ['-static', '-o', join(image, 'probe'), join(import.meta.dirname, 'fixtures/probe.c')], {
    stdio: 'pipe',
  })
  execFileSync('tar', ['-cf', join(home, 'image.tar'), '-C', image, '.'])
  podman('import', '--change', 'ENTRYPOINT ["/probe"]', join(home, 'image.tar'), 'localhost/probe:1')
  const spec = {
    apps: { allowedHostPaths: [hostFolder], memoryMb: 100, cpus: 2, interfaces: { GREEN: 'eth1' } },
    firewall: { inputPolicy: 'drop' },
  }
  plant = await startPlant({
    prefix,
    env,
    args: ['--native-apps', '--firewall'],
    manifests: {
      'node.yaml': manifests(resource('EdgeNode', 'local', spec), secret('gauge', { key: 'k 1' })),
      ...gauge(),
    },
  })
})
afterAll(async () => {
  await plant?.stop()
  podman('rm', '--all', '--force', '--time', '0')
  node.remove()
  visitor.remove()
})

test('containers run in order, not as root, with their settings, mounts and limits', async () => {
  expect((await get(node, '127.0.0.1:9000')).split('\n')).toEqual(
    expect.arrayContaining([
      'uid=20001',
      'argument=--site=north; ${KEY}',
      'argument=${SITE}',
      'NODE=local/default/prod',
      'KEY=k 1',
      'host file=1',
      'peer found=1',
    ]),
  )
  const [main, helper] = [named('main'), named('helper')]
  expect(Date.parse(helper.State.StartedAt)).toBeLessThan(Date.parse(main.State.StartedAt))
  expect(main).toMatchObject({
    HostConfig: { Memory: 32 * 2 ** 20, NanoCpus: 0.25e9 },
    Config: { Labels: { site: 'north; ${KEY}' } },
  })
  expect(main.EffectiveCaps ?? []).toEqual([])
  expect((await plant.cli('logs', 'app/gauge')).stdout).toContain('App/gauge helper: listening')
})

test('only a published port is open through the firewall', async () => {
  expect(await get(visitor, '192.0.2.1:9001')).toContain('uid=20001')
  expect(await get(visitor, '192.0.2.1:9000')).toBe('unreachable\n')
})

test('an App that does not fit is refused with the numbers, and so is a host path that the node does not allow', async () => {
  const verdict = () => verdictOf(plant, 'other')
  symlinkSync(temporaryFolder(), join(hostFolder, 'way-out'))
  await plant.save(other({ mappedFiles: [{ onHost: join(hostFolder, 'way-out'), inContainer: '/host' }] }))
  await expect.poll(verdict).toMatch(/^DoesNotFit: .*apps.allowedHostPaths/)
  await plant.save(other({ resourceSettings: { cpus: 1, memory: '64m' } }))
  await expect
    .poll(verdict)
    .toMatch(/^DoesNotFit: .*it needs 64 MiB of memory; the node has 100, of which other Apps take 64/)
})

test('after a crash of the agent the containers are adopted, and keep their share', async () => {
  const ids = () =>
    containers()
      .map(({ Id }) => Id)
      .sort((a, b) => a.localeCompare(b))
  const before = ids()
  await plant.crash()
  await plant.start({ ready: false })
  await plant.printed(/App\/other +DoesNotFit/)
  await plant.apply({ 'other.yaml': null })
  expect(ids()).toEqual(before)
})

test('a container that ends is started again, on its volume', async () => {
  podman('kill', named('main').Id)
  await expect.poll(() => readFileSync(volumeFile('starts'), 'utf8')).toBe('start\nstart\n')
  await plant.ready()
})

test('a restore brings back a volume, which the container can write again', async () => {
  const file = join(temporaryFolder(), 'node.tar.gz')
  const starts = () => readFileSync(volumeFile('starts'), 'utf8')
  const saved = starts()
  expect(await plant.cli('backup', 'node', file)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('App/gauge'),
  })
  writeFileSync(volumeFile('starts'), 'lost')
  writeFileSync(volumeFile('later'), '')
  expect(await plant.cli('restore', 'node', file)).toMatchObject({ code: 0, stderr: '' })
  await expect.poll(starts).toBe(`${saved}start\n`)
  expect([statSync(volumeFile('starts')).uid, existsSync(volumeFile('later'))]).toEqual([20001, false])
  await expect.poll(() => get(visitor, '192.0.2.1:9001')).toContain('uid=20001')
  await plant.ready()
})

test('a version that does not start leaves the old one serving, through the firewall too', async () => {
  await plant.save(gauge({ commandLine: ['fail'], ports: [] }))
  await expect
    .poll(() => verdictOf(plant, 'gauge'))
    .toMatch(/^InstallFailed: .*the container main does not stay up \(exit code 3\)/)
  await expect.poll(() => get(visitor, '192.0.2.1:9001')).toContain('uid=20001')
  await plant.apply(gauge())
})

test('a newer plan ends the pull from a registry that never answers', async () => {
  const mute = `require('net').createServer((socket) => socket.on('close', () => console.log('closed')).resume() && console.log('asked'))
    .listen(5000, '127.0.0.1', () => console.log('listening'))`
  const registry = spawn(prefix[0], [...prefix.slice(1), process.execPath, '-e', mute])
  onTestFinished(() => void registry.kill())
  let heard = ''
  await once(
    registry.stdout.on('data', (text) => (heard += text)),
    'data',
  )
  await plant.save(gauge({ image: '127.0.0.1:5000/gauge:2' }))
  await expect.poll(() => heard).toContain('asked')
  await plant.apply(gauge())
  await expect.poll(() => heard).toContain('closed')
})

test('past its storage limit the App is stopped, until there is room again', async () => {
  writeFileSync(volumeFile('large'), Buffer.alloc(11 * 2 ** 20))
  await expect.poll(() => verdictOf(plant, 'gauge')).toMatch(/^StorageExceeded/)
  expect(containers().map(({ State }) => State.Running)).toEqual([false, false])
  rmSync(volumeFile('large'))
  await plant.ready()
})

test('removal leaves no container, network, volume or opening', async () => {
  await plant.save({ 'gauge.yaml': null })
  await expect.poll(() => plant.get('App', 'gauge')).toBeUndefined()
  expect([containers(), podman('network', 'ls', '--quiet'), existsSync(volumeFile(''))]).toEqual([[], 'podman', false])
  await expect.poll(() => node.run('nft', 'list', 'table', 'inet', 'edgewright')).not.toContain('9001')
})

test('the volume of a removed App comes back from the trash', async () => {
  expect(await plant.cli('trash', 'restore', 'App/gauge')).toMatchObject({ code: 0, stderr: '' })
  const kept = readFileSync(volumeFile('starts'), 'utf8')
  await plant.apply(gauge())
  expect(readFileSync(volumeFile('starts'), 'utf8')).toBe(`${kept}start\n`)
})
