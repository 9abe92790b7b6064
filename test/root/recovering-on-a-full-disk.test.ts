import { randomBytes } from 'node:crypto'
import { lstatSync, readFileSync, readlinkSync, statfsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { trashService } from '../../src/protocol/services/recovery.ts'
import { app, plcnextInfo } from '../support/apps.ts'
import { temporaryFolder } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { onlyWarnOfFullDisk, SmallDisk } from '../support/small-disk.ts'
import { tallyMachine } from '../support/stored-work.ts'
import { callMachine, filesIn } from '../support/workloads.ts'

const file = join(temporaryFolder(), 'node.tar.gz')
let disk: SmallDisk
let plant: Plant

const machine = (name: string) => ({
  [`${name}.yaml`]: resource('Machine', name, tallyMachine({ deletionPolicy: 'Delete' })),
})
const trashed = async () => (await plant.service(trashService).list(undefined)).flatMap(({ contents }) => contents)
const tally = async (route = 'state') => (await callMachine(plant, 'tally', route)).body

beforeAll(async () => {
  const dataDir = temporaryFolder()
  disk = new SmallDisk(join(dataDir, 'agent'), 64)
  const manifests = { ...machine('tally'), 'monitor.yaml': resource('SystemMonitor', 'lenient', onlyWarnOfFullDisk) }
  plant = await startPlant({ dataDir, manifests, args: ['--native-apps'] })
})
afterAll(async () => {
  await plant?.stop()
  disk?.[Symbol.dispose]()
})

test('a full disk allows a backup, and refuses a restore with nothing changed', async () => {
  await tally('add')
  disk.fill()
  expect(await plant.cli('backup', 'node', file)).toMatchObject({ code: 0, stderr: '' })
  const refused = await plant.cli('restore', 'node', file)
  expect([refused.code, refused.stderr]).toEqual([1, expect.stringMatching(/can spare 0.0 MiB.*nothing was restored/)])
  disk.free()
  await tally('add')
  expect((await plant.cli('restore', 'node', file)).code).toBe(0)
  expect(await tally()).toEqual({ stored: 1, rows: 1 })
  await plant.cli('trash', 'empty', '--all')
})

test('the trash takes a tenth of the disk, and gives way when the disk fills', async () => {
  for (const [name, megabytes] of Object.entries({ first: 4, second: 4, outsize: 8 })) {
    await plant.apply(machine(name))
    writeFileSync(join(plant.agentDir, 'machines', name, 'ballast'), randomBytes(megabytes * 2 ** 20))
    await plant.save({ [`${name}.yaml`]: null })
    await expect.poll(() => filesIn(join(plant.agentDir, 'machines'))).toEqual(['tally'])
  }
  await expect.poll(trashed).toEqual(['Machine/second'])
  await expect.poll(async () => (await plant.cli('notifications')).stdout).toContain('Machine/outsize is erased')
  disk.fill()
  await expect.poll(trashed).toEqual([])
  await expect.poll(() => statfsSync(disk.folder).bavail).toBeGreaterThan(0)
  disk.free()
})

test("a native App's files come back with their owner, modes and links, from a backup and from the trash", async () => {
  const info = plcnextInfo('1.0.0', {
    linuxdaemons: [{ path: '/meter', cmdargs: '', starttime: '50' }],
    datastorage: { persistentdata: true, temporarydata: false },
  })
  const code =
    '#!/bin/sh\ncd "$APPDATADIRECTORY"\nln -sfn /no/such/place link\necho start >> starts\nchmod 640 starts\nexec sleep 600'
  const meter = { 'meter.yaml': app('meter', { 'app_info.json': info, meter: code }) }
  const inData = (name: string) => join(plant.agentDir, 'native/apps/meter/data', name)
  const starts = async () => readFileSync(inData('starts'), 'utf8')
  await plant.apply(meter)
  await expect.poll(starts).toBe('start\n')
  writeFileSync(inData('starts'), 'saved\n')
  expect((await plant.cli('backup', 'node', file, '--force')).stdout).toContain('App/meter')
  writeFileSync(inData('starts'), 'later\n')
  expect((await plant.cli('restore', 'node', file)).code).toBe(0)
  await expect.poll(starts).toBe('saved\nstart\n')
  expect(lstatSync(inData('starts'))).toMatchObject({ uid: 65_534, mode: 0o100640 })
  expect(readlinkSync(inData('link'))).toBe('/no/such/place')

  await plant.save({ 'meter.yaml': null })
  await expect.poll(() => filesIn(join(plant.agentDir, 'native/apps'))).toEqual([])
  await plant.apply(meter)
  expect((await plant.cli('trash', 'restore', 'App/meter')).code).toBe(0)
  await expect.poll(starts).toBe('saved\nstart\nstart\n')
})
