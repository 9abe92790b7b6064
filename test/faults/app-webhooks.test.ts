import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest'
import { app, containerDefinition, verdictOf } from '../support/apps.ts'
import { edgewright, temporaryFolder } from '../support/command-line.ts'
import { cutOffRestore } from '../support/cut-off-restore.ts'
import { manifests } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { serveOnLoopback } from '../support/workloads.ts'

let plant: Plant
let cloud: Awaited<ReturnType<typeof serveOnLoopback>>
let calls: { url: string; at: number; body: any }[] = []
let answer: (url: string) => [number, object]

const cwd = temporaryFolder()
const backup = join(cwd, 'plant.tar.gz')
const restoreInto = ({ dataDir }: Plant) =>
  edgewright(['restore', 'control-plane', backup, '--data-dir', dataDir], { cwd })

const gauge = (site) => {
  const webhook = (id, providedParameters) => ({
    id,
    type: 'Webhook',
    schemaVersion: 1,
    url: `${cloud.url}/${id}?code=hidden&site=\${SITE}`,
    providedParameters,
  })
  const definition = containerDefinition([{ environment: { KEY: '${KEY}' } }], {
    userSettings: [{ name: 'SITE', required: true }],
    cloudResources: [webhook('first', ['SITE', 'TENANT_ID']), webhook('second', ['BUCKET'])],
  })
  return manifests(app('gauge', { 'app-definition.json': definition }, { settings: { SITE: site } }))
}
const verdict = () => verdictOf(plant, 'gauge')

beforeAll(async () => {
  cloud = await serveOnLoopback(async (request, response) => {
    calls.push({ url: request.url, at: performance.now(), body: await json(request) })
    if (request.url.includes('site=mute')) return
    const [status, body] = answer(request.url)
    response.writeHead(status).end(JSON.stringify(body))
  })
  plant = await startPlant()
})
beforeEach(() => {
  calls = []
  answer = (url) => [200, { tokens: url.startsWith('/first') ? { BUCKET: 'b-1' } : { KEY: 'k-1' } }]
})
afterAll(async () => {
  cloud.close()
  await plant?.stop()
})

test('webhooks are called in order, each with the tokens so far; without --native-apps nothing then runs', async () => {
  await plant.save(gauge('a&b'))
  await expect.poll(verdict).toMatch(/^NativeAppsDisabled: .*--native-apps/)
  expect(calls).toMatchObject([
    {
      url: '/first?code=hidden&site=a%26b',
      body: { event: 'Install', applicationId: 'Gauge', providedParameters: { SITE: 'a&b', TENANT_ID: 'default' } },
    },
    { body: { providedParameters: { BUCKET: 'b-1' } } },
  ])
})

test('a restart of the operator does not call them again', async () => {
  await plant.crash()
  await plant.start({ ready: false })
  await plant.printed(/NativeAppsDisabled/)
  expect(calls).toEqual([])
})

test('nor does a restore into a new control plane, also if it is cut off between the App and its Secret', async () => {
  expect((await plant.cli('backup', 'control-plane', backup, '--no-authority')).code).toBe(0)
  await using rebuilt = await startPlant({ follow: false })
  await cutOffRestore(backup, join(rebuilt.dataDir, 'kubeconfig'), ({ path }) => path.endsWith('/secrets'))
  await expect.poll(() => rebuilt.condition('App', 'gauge')).toBeDefined()
  expect(await restoreInto(rebuilt)).toMatchObject({ code: 0, stderr: '' })
  await expect.poll(() => verdictOf(rebuilt, 'gauge')).toMatch(/^NativeAppsDisabled/)
  expect(calls).toEqual([])
  const { uid } = (await rebuilt.get('App', 'gauge')).metadata
  expect((await rebuilt.cli('get', 'secrets')).stdout.match(/edgewright-app-\S+/g)).toEqual([`edgewright-app-${uid}`])
})

test('one that fails is tried three times, 2 s apart, and its key is not shown', async () => {
  answer = () => [503, {}]
  await plant.save(gauge('other'))
  await expect
    .poll(verdict)
    .toBe(`InstallFailed: spec.bundle: the webhook at ${cloud.url} failed: ${cloud.url} answered with status 503`)
  expect(calls.length).toBeGreaterThanOrEqual(3)
  for (const index of [1, 2]) expect(calls[index].at - calls[index - 1].at).toBeGreaterThan(1900)
})

test('one that never answers gives way to a newer spec', async () => {
  await plant.save(gauge('mute'))
  await expect.poll(() => calls.some(({ url }) => url.includes('site=mute'))).toBe(true)
  await plant.save(gauge('mended'))
  await expect.poll(verdict).toMatch(/^NativeAppsDisabled/)
  expect(calls.filter(({ url }) => url.includes('site=mute'))).toHaveLength(1)
  expect(calls.at(-1).url).toBe('/second?code=hidden&site=mended')
})

test('a returned token may not collide', async () => {
  answer = () => [200, { tokens: { ENVIRONMENT: 'mine' } }]
  await plant.save(gauge('third'))
  await expect.poll(verdict).toContain('returned the token ENVIRONMENT, which exists already')
})

test('deleting the App tells each webhook until it has heard, also over a restart, and leaves no Secret', async () => {
  answer = () => [503, {}]
  await plant.save('')
  await expect.poll(verdict).toMatch(/^UninstallFailed: the webhook at .* status 503; it is tried again/)
  await plant.stop()
  calls.length = 0
  answer = () => [200, {}]
  await plant.start({ ready: false })
  await expect.poll(() => plant.get('App', 'gauge')).toBeUndefined()
  const farewells = calls.map(({ body }) => body).filter(({ event }) => event === 'Uninstall')
  expect(
    farewells.map(({ id, providedParameters }) => [id, providedParameters]).sort(([a], [b]) => a.localeCompare(b)),
  ).toEqual([
    ['first', undefined],
    ['second', undefined],
  ])
  expect((await plant.cli('get', 'secrets')).stdout).not.toContain('edgewright-app-')
})

test('an App that was uninstalled after the backup is installed anew by a restore', async () => {
  expect(await restoreInto(plant)).toMatchObject({ code: 0, stderr: '' })
  await expect.poll(verdict).toMatch(/^NativeAppsDisabled/)
  expect(calls.map(({ body }) => body.event)).toEqual(['Install', 'Install'])
})
