import { afterAll, beforeAll, expect, test } from 'vitest'
import { alarmsService } from '../../src/protocol/services/alarms.ts'
import { execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { answerOf } from '../support/workloads.ts'

let plant: Plant

const tripped = ['in BOOL', { initial: true }] as [string, object]
const longInstance = { component: 'C'.repeat(128), name: 'I'.repeat(128), program: 'wordy' }
const fixed =
  program(
    'motor',
    { Trip: 'in BOOL', Jam: 'in BOOL', Spell: 'in BOOL' },
    execute(`cycle.alarm('Fault', io.Trip, { message: '{0} tripped', requiresConfirm: true })
      if (io.Jam) cycle.alarm('Jam', true)
      if (io.Spell) { cycle.alarm('B.Fault', true); cycle.alarm('Line2/A.Jam', false) }`),
  ) +
  program('fan', { Trip: 'in BOOL' }, execute(`cycle.alarm('Fault', io.Trip)`)) +
  // With its name and state, each of these alarms fills a message to the last character.
  program(
    'wordy',
    {},
    execute(`for (let n = 100; n < 200; n++) cycle.alarm('W' + n, false, { message: 'm'.repeat(968) })`),
  ) +
  task('motors', { A: 'motor', B: 'motor' }) +
  resource('Task', 'others', {
    cycleTime: '20ms',
    watchdogTime: '20s',
    programs: [{ name: 'A', component: 'Line2', program: 'motor' }, { name: 'Fan', program: 'fan' }, longInstance],
  })

const pumps = (instances: string[], body = `cycle.alarm('Dry', io.Dry)`) => ({
  'pumps.yaml':
    program('pump', { Dry: tripped, Seen: 'local BOOL' }, execute(body)) +
    task('pumps', Object.fromEntries(instances.map((name) => [name, 'pump']))),
})
const alarms = () => plant.service(alarmsService)
const named = async (name: string) => (await alarms().list()).filter((alarm) => alarm.name === name)
const byId = async (id: string) => (await alarms().list()).find((alarm) => alarm.id === id)
const states = (name: string) =>
  expect.poll(async () =>
    Object.fromEntries(
      (await named(name)).map(({ id, active, acknowledged }) => [
        id,
        `${active ? 'active' : 'inactive'}${acknowledged ? '' : ', unseen'}`,
      ]),
    ),
  )
const calm = { 'A.Fault': 'inactive', 'B.Fault': 'inactive', 'Line2/A.Fault': 'inactive', 'Fan.Fault': 'inactive' }

beforeAll(async () => void (plant = await startPlant({ manifests: { 'plant.yaml': fixed, ...pumps(['P1']) } })))
afterAll(() => plant?.stop())

test('instances of any Program, Task or component each have their own alarm', async () => {
  await states('Fault').toEqual(calm)
  await plcOf(plant).write({ 'A.Trip': true, 'B.Trip': true })
  await states('Fault').toMatchObject({ 'B.Fault': 'active, unseen' })
  await plcOf(plant).write({ 'B.Trip': false })
  await states('Fault').toEqual({ ...calm, 'A.Fault': 'active, unseen', 'B.Fault': 'inactive, unseen' })
  expect(await byId('A.Fault')).toMatchObject({ instance: 'A', message: 'A.Fault tripped' })
  expect(await byId('Fan.Fault')).toMatchObject({ instance: 'Fan', message: 'Fan.Fault' })
})

test('a long instance name takes nothing from the length of a message', async () => {
  const lengths = async () =>
    (await alarms().list()).filter(({ id }) => /^W\d+$/.test(id)).map(({ message }) => message.length)
  await expect.poll(lengths).toEqual(Array.from({ length: 100 }, () => 968))
})

test('an id answers one alarm, and a bare name all of that name', async () => {
  await alarms().acknowledge({ id: 'B.Fault' })
  await states('Fault').toEqual({ ...calm, 'A.Fault': 'active, unseen' })
  const post = (action: string) => answerOf(plant.fetch(`/v1/alarms/Fault/${action}`, { method: 'POST' }))
  expect((await post('confirm')).status).toBe(409)
  expect((await post('acknowledge')).body).toMatchObject({ id: 'A.Fault', acknowledged: true })
  const { stdout } = await plant.cli('alarms', 'confirm', 'Fault', '-o', 'json')
  expect(JSON.parse(stdout).alarms.map(({ confirmed }) => confirmed)).toEqual([true, true, true, true])
})

test('an owner that shows up late changes only the id of the first alarm, and the history follows', async () => {
  await plcOf(plant).write({ 'A.Jam': true })
  await states('Jam').toEqual({ Jam: 'active, unseen' })
  const before = await alarms().acknowledge({ id: 'A.Jam' }, { user: 'ada' })
  await plcOf(plant).write({ 'B.Jam': true })
  await states('Jam').toEqual({ 'A.Jam': 'active', 'B.Jam': 'active, unseen' })
  expect(await byId('A.Jam')).toEqual({ ...before, id: 'A.Jam', message: 'A.Jam' })
  const lastOfFormerId = async () => {
    const { body } = await answerOf(plant.fetch('/v1/notifications?prefix=Arp.Services.Alarms.Log.NewState'))
    return body.notifications.find(({ payload }) => payload.id === 'Jam')?.payload
  }
  await expect.poll(lastOfFormerId).toMatchObject({ retain: false, renamedTo: 'A.Jam' })
})

test('a name that a program spells out wins over a qualified one, whichever came first', async () => {
  await plcOf(plant).write({ 'A.Spell': true })
  await states('B.Fault').toEqual({ 'B.Fault': 'active, unseen' })
  expect(await byId('B.Fault~2')).toMatchObject({ instance: 'B', name: 'Fault', active: false })
  await plcOf(plant).write({ 'Line2/A.Jam': true })
  await states('Jam').toMatchObject({ 'Line2/A.Jam~2': 'active, unseen' })
})

test('the only owner can be renamed, and its alarm stays as it is', async () => {
  const before = await alarms().acknowledge({ id: 'Dry' })
  await plant.apply(pumps(['P2']))
  await expect.poll(() => named('Dry')).toEqual([{ ...before, instance: 'P2' }])
})

test('an online change adds, renames and removes owners without touching the others', async () => {
  await plant.apply(pumps(['P2', 'P3']))
  await states('Dry').toEqual({ 'P2.Dry': 'active', 'P3.Dry': 'active, unseen' })
  const untouched = await byId('P2.Dry')
  await plant.apply(pumps(['P2', 'P4']))
  await states('Dry').toEqual({ 'P2.Dry': 'active', 'P3.Dry': 'inactive, unseen', 'P4.Dry': 'active, unseen' })
  await plant.apply(pumps(['P2']))
  await states('Dry').toEqual({ 'P2.Dry': 'active', 'P3.Dry': 'inactive, unseen', 'P4.Dry': 'inactive, unseen' })
  expect(await byId('P2.Dry')).toEqual(untouched)
})

test('an alarm ends when its code is edited away, but not when the new code is merely silent', async () => {
  const onEdge = `if (!io.Seen) { io.Seen = true; cycle.alarm('Worn', true); cycle.alarm('Leak' + Number(io.Dry), true) }`
  await plant.apply(pumps(['P2'], `${onEdge}; cycle.alarm('Dry', io.Dry)`))
  await states('Leak1').toEqual({ Leak1: 'active, unseen' })
  await plant.apply(pumps(['P2'], onEdge))
  await states('Dry').toMatchObject({ 'P2.Dry': 'inactive' })
  expect([await byId('Worn'), await byId('Leak1')]).toMatchObject([{ active: true }, { active: true }])
  await plant.apply(pumps(['P2'], `cycle.alarm('Dry', io.Dry)`))
  await states('Leak1').toEqual({ Leak1: 'inactive, unseen' })
})

test('a warm start remembers who shares a name, and a cold start does not', async () => {
  await plcOf(plant).service().start({ kind: 'warm' })
  await plcOf(plant).write({ 'A.Jam': true })
  await states('Jam').toEqual({ 'A.Jam': 'active, unseen' })
  await states('Dry').toEqual({ Dry: 'active, unseen' })
  await plcOf(plant).service().start({ kind: 'cold' })
  await plcOf(plant).write({ 'A.Jam': true })
  await states('Jam').toEqual({ Jam: 'active, unseen' })
})
