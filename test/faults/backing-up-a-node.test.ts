import { execFileSync } from 'node:child_process'
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { gzipSync } from 'node:zlib'
import { pack } from 'tar-stream'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { plcService } from '../../src/protocol/services/plc.ts'
import { restoreService, trashService } from '../../src/protocol/services/recovery.ts'
import { productVersion } from '../../src/resources/product-version.ts'
import { app } from '../support/apps.ts'
import { temporaryFolder } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { historyOf, session } from '../support/logged-data.ts'
import { manifests } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { ovenProgram, ovenTask, tallyMachine } from '../support/stored-work.ts'
import { waitFor } from '../support/wait.ts'
import { callComponent, callMachine, filesIn } from '../support/workloads.ts'

const folder = temporaryFolder()
const file = join(folder, 'node.tar.gz')
let plant: Plant

const album = `
  route('POST', 'photo', async (req) => void (await storage.setValue('photo', req.body)))
  route('GET', 'photo', async () => new RouteResult(await storage.getValue('photo')))`
const workloads = (more = {}) =>
  manifests(
    resource('Machine', 'tally', tallyMachine({ deletionPolicy: 'Delete', ...more })),
    resource('Component', 'notes', { deletionPolicy: 'Delete', ...more }),
  )
const tally = async (route = 'state') => (await callMachine(plant, 'tally', route)).body
const notes = async () => (await callComponent(plant, 'notes/models')).body.items?.length
const setpoint = async () => (await plant.service(plcService).read({ paths: ['Oven.Setpoint'] }))[0]
const state = async () => ({ tally: await tally(), notes: await notes(), setpoint: await setpoint() })
const logged = async () => (await historyOf(plant, 'cycles')).map(({ values }) => values[0])
const trash = () => plant.service(trashService).list(undefined)

async function work(value: number) {
  await tally('add')
  await callComponent(plant, 'notes/models', {})
  await plant.service(plcService).write({ values: [{ path: 'Oven.Setpoint', value }] })
  await waitFor(
    async () => (await setpoint()) === value,
    () => 'the write',
  )
}

async function succeeds(...words: string[]) {
  const { code, stdout, stderr } = await plant.cli(...words, '-o', 'json')
  expect([code, stderr]).toEqual([0, ''])
  return JSON.parse(stdout)
}

beforeAll(async () => {
  const control = manifests(
    resource('Program', 'oven', ovenProgram),
    resource('Task', 'main', ovenTask),
    resource('Machine', 'album', { source: album }),
    session('cycles', ['Oven.Setpoint'], { dst: 'cycles.db' }, { samplingInterval: '200ms' }),
    app('book', { 'manifest.json': { name: 'book', version: '1.0.0' }, 'index.html': 'book' }),
  )
  plant = await startPlant({ manifests: { 'control.yaml': control, 'workloads.yaml': workloads() } })
})
afterAll(() => plant?.stop())

test('a restore brings back values, data and history, starts no PLC, and can be undone', async () => {
  await expect.poll(logged).toContain(20)
  await work(185)
  await expect.poll(logged).toContain(185)
  await succeeds('backup', 'node', file)
  const saved = await state()
  expect((await plant.cli('backup', 'node', file)).stderr).toContain('exists already')
  await succeeds('backup', 'node', file, '--history', '--force')
  await work(190)
  const later = await state()
  await expect.poll(logged).toContain(190)
  await plant.cli('plc', 'stop')

  const { replaced } = await succeeds('restore', 'node', file)
  expect(await state()).toEqual(saved)
  expect(new Set(await logged())).toEqual(new Set([20, 185]))
  expect((await plant.service(plcService).status(undefined)).state).toBe('Stopped')
  expect((await plant.fetch('/apps/book/')).status).toBe(200)

  await succeeds('trash', 'restore', replaced)
  expect(await state()).toEqual(later)
  await plant.cli('plc', 'start')
  const { length } = await logged()
  await expect.poll(async () => (await logged()).length).toBeGreaterThan(length)
  const audit = JSON.stringify(await succeeds('notifications', '--security'))
  expect(audit).toMatch(/BackupTaken[^]*DataRestored|DataRestored[^]*BackupTaken/)
})

test("a Machine's stored blob comes back, and the one that it replaced waits in the trash", async () => {
  const [first, second] = ['first', 'second'].map((word) => word.repeat(100_000))
  const keep = (text: string) =>
    callMachine(plant, 'album', 'photo', { method: 'POST', body: new Blob([text], { type: 'image/png' }) })
  const photo = async () => (await callMachine(plant, 'album', 'photo')).body
  const blobs = () => filesIn(join(plant.agentDir, 'machines/album/production/blobs'))
  await keep(first)
  const saved = blobs()
  await succeeds('backup', 'node', file, '--force')
  await keep(second)
  await expect.poll(blobs).not.toContain(saved[0])

  const { replaced } = await succeeds('restore', 'node', file)
  expect([await photo(), blobs()]).toEqual([first, [saved[0]]])
  await succeeds('trash', 'restore', replaced)
  expect(await photo()).toBe(second)
})

test('a restore that cannot be completed shows as RestorePending, and ends by itself once it can', async () => {
  await succeeds('backup', 'node', file, '--force')
  const saved = await state()
  await work(195)
  const pending = () => plant.condition('EdgeNode', 'local', 'RestorePending')
  const obstacle = join(plant.agentDir, 'trash')
  rmSync(obstacle, { recursive: true, force: true })
  writeFileSync(obstacle, '')
  const { code, stderr } = await plant.cli('restore', 'node', file)
  expect([code, stderr]).toEqual([1, expect.stringMatching(/not complete .*trash.*keeps trying/)])
  await expect.poll(pending).toMatchObject({ status: 'True', message: expect.stringContaining('trash') })
  expect((await plant.cli('status')).stdout).toContain('a restore is not complete')
  expect((await plant.cli('restore', 'node', file)).stderr).toContain('still completing an earlier restore')

  rmSync(obstacle)
  await expect.poll(pending).toBeUndefined()
  expect(await state()).toEqual(saved)
  expect(await trash()).toMatchObject([{ cause: 'replaced' }])
})

describe('a restore changes nothing if the backup', () => {
  const header = {
    formatVersion: 1,
    release: productVersion,
    time: '',
    of: 'node',
    namespace: 'default',
    name: 'local',
  }
  async function crafted(entries: object[], about = {}) {
    const archive = pack()
    archive.entry({ name: 'backup.json' }, JSON.stringify({ ...header, bytes: 0, plcStopped: false, ...about }))
    for (const entry of entries) archive.entry(entry as any, 'type' in entry ? undefined : '{}')
    archive.finalize()
    return gzipSync(await buffer(archive))
  }
  const flipped = (at: number) =>
    readFileSync(file).map((byte, index, all) => (index === all.length + at ? ~byte : byte))
  const link = { name: 'native/apps/x/data/out', type: 'symlink', linkname: folder }

  test.each<[string, () => Uint8Array | Promise<Uint8Array>, RegExp]>([
    ['is cut short', () => readFileSync(file).subarray(0, -4), /cut short or damaged/],
    ['is damaged', () => flipped(-5000), /cut short or damaged/],
    ['is none', () => Buffer.from('kind: Task'), /not a backup/],
    ['is newer', () => crafted([], { formatVersion: 2 }), /newer .* upgrade/],
    ["is another node's", () => crafted([], { name: 'other' }), /backup of default\/other; .* --from-other-node/],
    ['is too large', () => crafted([{ name: 'machines/x/y' }], { bytes: 2 ** 50 }), /can spare/],
    ['leaves its folder', () => crafted([{ name: 'machines/x/../../../escaped' }]), /leads out of its folder/],
    ["holds the node's key", () => crafted([{ name: 'identity.json' }]), /is no data of a node/],
    ['holds a link', () => crafted([{ ...link, name: 'machines/x/y' }]), /may not be a symlink/],
    ['writes through a link', () => crafted([link, { name: `${link.name}/escaped` }]), /both a link and a folder/],
    ['holds unreadable values', () => crafted([{ name: 'retained.json' }]), /cannot read/],
  ])('%s', async (_name, bytes, message) => {
    const before = await state()
    writeFileSync(join(folder, 'bad.tar.gz'), await bytes())
    const { code, stderr } = await plant.cli('restore', 'node', join(folder, 'bad.tar.gz'), '--node', 'local')
    expect([code, stderr]).toEqual([1, expect.stringMatching(message)])
    expect(await state()).toEqual(before)
    expect(existsSync(join(folder, 'escaped'))).toBe(false)
    await expect.poll(() => filesIn(join(plant.agentDir, 'restore-upload'))).toEqual([])
  })

  test('stops arriving', async () => {
    const [before, restore] = [await state(), plant.service(restoreService)]
    const id = await restore.begin(undefined)
    await restore.append({ id, bytes: readFileSync(file).subarray(0, -1000) })
    await expect(restore.commit({ id })).rejects.toThrow(/cut short/)
    expect(await state()).toEqual(before)
  })
})

test('a restore that a power cut left half done is completed at the next start', async () => {
  await succeeds('backup', 'node', file, '--force')
  const saved = await state()
  await work(200)
  await plant.stop()
  const inPending = (path: string) => join(plant.agentDir, 'restoring', path)
  for (const path of ['data', 'replaced/machines', 'replaced/components', 'replaced/apps/book'])
    mkdirSync(inPending(path), { recursive: true })
  execFileSync('tar', ['-xzf', file, '-C', inPending('data')])
  renameSync(join(plant.agentDir, 'machines/tally'), inPending('replaced/machines/tally'))
  await plant.start()
  await expect.poll(state).toEqual(saved)
  await expect.poll(() => existsSync(inPending(''))).toBe(false)
  expect((await trash())[0]).toMatchObject({ cause: 'replaced', contents: expect.arrayContaining(['Machine/tally']) })
})

describe('data under deletionPolicy: Delete', () => {
  const removed = async () => (await trash()).filter(({ cause }) => cause === 'removed')

  test('comes back by itself once a wrong label is mended', async () => {
    const before = await state()
    await plant.save({ 'workloads.yaml': workloads({ nodeSelector: { line: 'typo' } }) })
    await expect.poll(removed).toHaveLength(2)
    await plant.apply({ 'workloads.yaml': workloads() })
    expect(await state()).toEqual(before)
    expect(await removed()).toEqual([])
  })

  test('waits in the trash when the resource is made anew, and goes after seven days', async () => {
    await plant.save({ 'workloads.yaml': null })
    await expect.poll(removed).toHaveLength(2)
    await plant.apply({ 'workloads.yaml': workloads() })
    expect(await state()).toMatchObject({ tally: { stored: 0 }, notes: 0 })
    await succeeds('trash', 'restore', 'component/notes')
    expect(await notes()).toBeGreaterThan(0)

    const [{ id }] = await removed()
    const record = join(plant.agentDir, 'trash', id, 'entry.json')
    const { content } = JSON.parse(readFileSync(record, 'utf8'))
    const time = content.time - 7 * 24 * 3_600_000
    writeFileSync(record, JSON.stringify({ formatVersion: 1, content: { ...content, time } }))
    await expect.poll(() => filesIn(join(plant.agentDir, 'trash')).join()).not.toContain(id)
    expect((await plant.cli('trash', 'restore', id)).stderr).toContain(`has no ${id}`)
  })
})

// It comes late, since it leaves megabytes that each further backup and restore would have to carry.
test('a backup that is taken under load holds one moment', async () => {
  let isBusy = true
  const writing = (async () => {
    while (isBusy) await tally('add')
  })()
  const taken = await succeeds('backup', 'node', file, '--force').finally(() => (isBusy = false))
  await writing
  expect(taken.contents).toEqual(expect.arrayContaining(['Machine/tally', 'Component/notes', 'App/book']))
  const last = await tally()
  await succeeds('restore', 'node', file)
  const { stored, rows } = await tally()
  expect(stored).toBeLessThan(last.stored)
  expect([0, 1]).toContain(stored - rows)
})

test("an uninstalled App's variables wait in the trash", async () => {
  const variables = join(plant.agentDir, 'apps/book/variables.json')
  writeFileSync(variables, JSON.stringify({ formatVersion: 1, content: [] }))
  await succeeds('delete', 'app', 'book')
  await expect.poll(() => existsSync(join(plant.agentDir, 'apps/book'))).toBe(false)
  await succeeds('trash', 'restore', 'App/book')
  expect(existsSync(variables)).toBe(true)
})
