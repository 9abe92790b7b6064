import { afterAll, beforeAll, expect, test } from 'vitest'
import { execute, plcOf, program, task } from '../support/control-project.ts'
import { logIn, user } from '../support/logins.ts'
import { manifests } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { answerOf } from '../support/workloads.ts'

const members = ['Bar', 'Valve'].map((name) => ({ name, type: 'DINT' }))
const project = (more = '') =>
  program(
    'guard',
    {
      High: 'in BOOL',
      Door: 'in BOOL',
      Many: 'in DINT',
      Level: ['in DINT', { initial: 93 }],
      Reading: 'local Reading',
    },
    execute(`io.Reading.Bar = 6; io.Reading.Valve = 7
      cycle.alarm('Tank 1/High', io.High, { message: '{0} ({1}): {2} %, {3} bar, valve {4}', type: 'Process', severity: 900, requiresConfirm: true }, io.Level, io.Reading)
      cycle.alarm('Door', io.Door, { requiresAcknowledge: false, severity: 5000 })
      for (let index = 0; index < io.Many; index++) cycle.alarm('Many' + index, false)
      ${more}`),
    { types: [{ name: 'Reading', members }] },
  ) + task('main', { G: 'guard' }, { cycleTime: '50ms' })

let plant: Plant
const high = 'Tank 1/High'
const list = async () => (await answerOf(plant.fetch('/v1/alarms'))).body.alarms
const alarm = (id: string) => expect.poll(async () => (await list()).find((each) => each.id === id))
const answer = (id: string, action: string, token?: string) =>
  answerOf(plant.fetch(`/v1/alarms/${encodeURIComponent(id)}/${action}`, { method: 'POST', token }))
const notified = async (prefix: string) =>
  (await answerOf(plant.fetch(`/v1/notifications?prefix=${prefix}`))).body.notifications

beforeAll(async () => {
  const users = [...user('viewer', { roles: ['EHmiViewer'] }), ...user('operator', { roles: ['EHmiChanger'] })]
  plant = await startPlant({ manifests: { 'plant.yaml': project(), 'users.yaml': manifests(...users) } })
})
afterAll(() => plant.stop())

test('an alarm is known before it is raised, and needs no attention then', async () => {
  await alarm(high).toMatchObject({ active: false, retain: false, severity: 900, type: 'Process' })
  expect(await plant.cli('alarms')).toMatchObject({ code: 0, stdout: '', stderr: 'No alarm needs attention.\n' })
  expect((await plant.cli('alarms', '--all')).stdout).toMatch(/^Tank 1\/High +900 +inactive/m)
})

test('it stays after its cause is gone, until someone with the right has acknowledged and confirmed it', async () => {
  await plcOf(plant).write({ 'G.High': true })
  const message = 'Tank 1/High (Process): 93 %, 6 bar, valve 7'
  await alarm(high).toMatchObject({
    active: true,
    acknowledged: false,
    confirmed: false,
    message,
    parameters: [93, 6, 7],
  })
  await plcOf(plant).write({ 'G.High': false, 'G.Level': 10 })
  await alarm(high).toMatchObject({ active: false, retain: true, message })

  const [viewer, operator] = [await logIn(plant, 'viewer'), await logIn(plant, 'operator')]
  expect((await answer(high, 'acknowledge', viewer.token)).status).toBe(403)
  expect((await answer(high, 'confirm', operator.token)).status).toBe(409)
  expect((await answer('Dor', 'acknowledge')).status).toBe(404)
  expect((await answer(high, 'acknowledge', operator.token)).body).toMatchObject({
    acknowledged: true,
    retain: true,
    user: 'operator',
  })
  expect((await answer(high, 'confirm', operator.token)).body).toMatchObject({ confirmed: true, retain: false })
  const history = async () =>
    (await notified('Arp.Services.Alarms.Log.NewState')).map(({ severity, payload }) => [severity, payload.user])
  await expect.poll(history).toEqual([
    ['Info', 'operator'],
    ['Info', 'operator'],
    ['Info', undefined],
    ['Warning', undefined],
  ])
})

test('one that needs no acknowledgement goes by itself, and a wrong severity does not suppress it', async () => {
  await plcOf(plant).write({ 'G.Door': true })
  await alarm('Door').toMatchObject({ active: true, severity: 500, acknowledged: true })
  await plcOf(plant).write({ 'G.Door': false })
  await alarm('Door').toMatchObject({ retain: false })
  expect(JSON.stringify(await notified('Arp.Plc.Esm'))).toContain('from 1 to 1000')
})

test('the command line acknowledges and confirms, and an online change or a hot start does not raise it anew', async () => {
  await plcOf(plant).write({ 'G.High': true })
  await alarm(high).toMatchObject({ active: true, acknowledged: false })
  expect((await plant.cli('alarms')).stdout).toMatch(/active, unacknowledged .* 10 %/)
  expect((await plant.cli('alarms', 'acknowledge', high)).stdout).toContain('active, unconfirmed')
  await plant.apply(project("cycle.alarm('Added', false)"))
  await alarm('Added').toBeDefined()
  await plcOf(plant).service().stop()
  await plcOf(plant).service().start({ kind: 'hot' })
  const { alarms } = JSON.parse((await plant.cli('alarms', 'confirm', high, '-o', 'json')).stdout)
  expect(alarms).toMatchObject([{ active: true, acknowledged: true, confirmed: true, user: expect.any(String) }])
  expect(await plant.cli('alarms', 'acknowledge', 'Dor')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('"Door"'),
  })
  expect((await plant.cli('alarms', 'acknowlege', 'Door')).code).toBe(2)
})

test('a warm start deletes all, and programs register theirs again', async () => {
  await plcOf(plant).write({ 'G.Many': 3 })
  await alarm('Many2').toBeDefined()
  await plcOf(plant).service().start({ kind: 'warm' })
  await expect
    .poll(async () => (await list()).map(({ id, retain }) => `${id} ${retain}`).sort())
    .toEqual(['Added false', 'Door false', `${high} false`])
})
