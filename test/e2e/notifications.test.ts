import { once } from 'node:events'
import { statSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { notificationsService } from '../../src/protocol/services/notifications.ts'
import { spawnEdgewright } from '../support/command-line.ts'
import { execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { logIn, user } from '../support/logins.ts'
import { manifests } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { answerOf, callFunction, callMachine } from '../support/workloads.ts'

const talker = program(
  'talker',
  { Say: 'in STRING', Flood: 'in DINT' },
  execute(`if (io.Say) cycle.notify(io.Say, { severity: 'Error', message: '{tank} is at {1} %', payload: { tank: 'T1', level: 3 } })
    io.Say = ''
    if (io.Flood > 0) for (let sent = 0; sent < 200; sent++) cycle.notify('Flood.Drop')
    if (io.Flood > 0) io.Flood--`),
)
const listener = resource('Machine', 'listener', {
  source: `
    const heard = []
    const low = notifications.register('Plant.Low', { severity: 'Warning', message: '{0} is low: {{{level}}} {missing}' })
    bootstrap(async () => void notifications.subscribe('Plant.Tank', ({ name, sender }) => heard.push(name + ' from ' + sender)))
    route('GET', 'heard', async () => new RouteResult(heard))
    route('POST', 'low', async (req) => new RouteResult(low.send(req.body)))`,
})
const sender = resource('Function', 'send', {
  source: `try { return $input.body.map(([name, content]) => notifications.send(name, content)) } catch (error) { return { error: error.message } }`,
})
const echo = `const heard = new Promise((resolve) => notifications.subscribe('Echo', resolve))
  notifications.send('Echo.Hello')
  const { sender } = await heard`
const hookApp = resource('App', 'hooks', {
  bundle: {
    files: {
      'app.json': '{ "name": "hooks" }',
      'hooks-update/echo.json': '{ "name": "echo", "entryPoint": "echo.js" }',
      'echo.js': `module.exports = async () => { ${echo}; return { result: 'success', message: sender } }`,
    },
  },
})
const archive = (name: string, prefix: string, spec = {}) =>
  resource('NotificationArchive', name, { notifications: [prefix], ...spec })

let plant: Plant
const send = async (...notifications: unknown[][]) => (await callFunction(plant, 'send', notifications)).body
const ask = (query: string, token?: string) => answerOf(plant.fetch(`/v1/notifications?${query}`, { token }))
const stored = async (query: string, field = 'name') => (await ask(query)).body.notifications.map((each) => each[field])

beforeAll(async () => {
  plant = await startPlant({
    manifests: manifests(
      talker + task('main', { T: 'talker' }, { cycleTime: '10ms' }),
      listener + sender + hookApp + resource('Function', 'echo', { source: `${echo}; return { sender }` }),
      archive('plant', 'Plant') + archive('flood', 'Flood') + archive('copy', 'Security'),
      ...user('viewer', { roles: ['Viewer'] }),
      ...user('auditor', { roles: ['SecurityAuditor'] }),
    ),
  })
})
afterAll(() => plant.stop())

// First, while the node still has its whole allowance of Events.
describe('the runtime', () => {
  const events = async () => ((await (await plant.api('/api/v1/events')).json()) as any).items

  test('makes Events of warnings and worse only, and of no flood', async () => {
    const offer = (name: string, severity: 'Info' | 'Warning') =>
      plant.service(notificationsService).send({ name, sender: 'Line', severity, message: '', timestamp: Date.now() })
    await offer('Storm.Info', 'Info')
    await offer('Security.Storm', 'Warning')
    for (let sent = 0; sent < 200; sent++) await offer('Storm.Warning', 'Warning')
    const reasons = async () =>
      (await events()).map(({ reason }) => reason).filter((reason) => reason.includes('Storm'))
    await expect.poll(async () => (await reasons()).length).toBeGreaterThan(20)
    expect(new Set(await reasons())).toEqual(new Set(['Storm.Warning']))
    expect((await reasons()).length).toBeLessThan(40)
  })
})

describe('sending', () => {
  test('a program reaches subscribers of a prefix, and the archive', async () => {
    await send(['Plant.Tanker'], ['Plant.Tank'])
    await plcOf(plant).write({ 'T.Say': 'Plant.Tank.Empty' })
    await expect
      .poll(async () => (await callMachine(plant, 'listener', 'heard')).body)
      .toEqual(['Plant.Tank from Function/send', 'Plant.Tank.Empty from Task/main'])
    expect((await ask('sender=Task/main')).body.notifications).toMatchObject([
      {
        name: 'Plant.Tank.Empty',
        severity: 'Error',
        message: 'T1 is at 3 %',
        payload: { tank: 'T1', level: 3 },
        archive: 'plant',
      },
    ])
  })

  test("a registered name is listed, and its template is filled once with the payload's fields", async () => {
    expect((await plant.cli('notifications', 'names')).stdout).toMatch(
      /Plant\.Low +Warning +Machine\/listener +\{0\} is low/,
    )
    await callMachine(plant, 'listener', 'low', { json: { tank: "{level}'\x1b[2J", level: 2 } })
    await expect.poll(() => stored('prefix=Plant.Low', 'message')).toEqual(["{level}'\x1b[2J is low: {2} {missing}"])
    expect((await plant.cli('notifications', '--prefix', 'Plant.Low')).stdout).toContain("{level}'\\x1b[2J is low")
  })

  test('Functions and hooks subscribe while they run', async () => {
    expect((await callFunction(plant, 'echo')).body).toEqual({ sender: 'Function/echo' })
    expect(await (await plant.fetch('/api/v1/apps/hooks/hooks/echo', { json: {} })).text()).toContain('App/hooks')
  })

  test.each([
    [['arp.Plc.Domain'], "runtime's own"],
    [['Security.Login'], "runtime's own"],
    [['Plant..x'], 'joined by dots'],
    [['x'.repeat(201)], 'up to 200'],
    [['Plant.X', { severity: 'Loud' }], 'severity is one of'],
    [['Plant.X', { message: 'x'.repeat(2001) }], '2000 characters'],
    [['Plant.X', { payload: Object.fromEntries(Array(51).fill(1).entries()) }], 'at most 50 fields'],
    [['Plant.X', { payload: { text: 'x'.repeat(16_384) } }], '16384 characters'],
  ])('what cannot be sent is refused with the cause (%#)', async (notification, message) => {
    expect((await send(notification as unknown[])).error).toContain(message)
  })

  test('a program that takes a reserved name or floods is told so, and its cycle goes on', async () => {
    const complaints = async () => (await stored('prefix=Arp.Plc.Esm.MessageRefused', 'message')).join()
    await plcOf(plant).write({ 'T.Say': 'Arp.Mine' })
    await expect.poll(complaints).toContain("runtime's own")
    const began = performance.now()
    await plcOf(plant).write({ 'T.Flood': 50 })
    await expect.poll(complaints).toContain('100 a second')
    await expect.poll(() => plcOf(plant).value('T.Flood')).toBe(0)
    expect((await stored('archive=flood&limit=10000')).length).toBeLessThan(101 + (performance.now() - began) / 10)
    expect(await send(...Array.from({ length: 1000 }, () => ['Unkept']))).toContain(false)
  })

  test('watch prints each one as it is sent', async () => {
    const watch = spawnEdgewright([
      'notifications',
      'watch',
      '--prefix',
      'Live',
      '--severity',
      'Error',
      '-o',
      'json',
      '--data-dir',
      plant.dataDir,
    ])
    let printed = ''
    watch.stdout.on('data', (text) => (printed += text))
    await expect
      .poll(async () => (await send(['Live.Quiet'], ['Live.Loud', { severity: 'Fatal' }]), printed), { interval: 200 })
      .toContain('\n')
    watch.kill()
    await once(watch, 'exit')
    expect(JSON.parse(printed.split('\n')[0])).toMatchObject({ name: 'Live.Loud', severity: 'Fatal' })
  })
})

describe('an archive', () => {
  const offer = (name: string, more = {}) =>
    plant
      .service(notificationsService)
      .send({ name, sender: 'Line', severity: 'Info', message: '', timestamp: Date.now(), ...more })

  test('leaves out what its filter tree matches', async () => {
    const severity = (operator: string, threshold: string) => ({ severity: { operator, threshold } })
    const exclusionFilter = {
      or: [
        { and: [severity('LE', 'Info'), { not: { notificationName: 'Tree\\.Keep.*' } }] },
        { senderName: 'Noi.y' },
        severity('EQ', 'Critical'),
        { and: [severity('GT', 'Warning'), severity('LT', 'Critical'), severity('GE', 'Error')] },
      ],
    }
    await plant.apply({ 'more.yaml': archive('tree', 'Tree', { exclusionFilter }) })
    for (const each of ['Internal', 'Info', 'Warning', 'Error', 'Critical', 'Fatal'])
      await offer(`Tree.${each}`, { severity: each })
    await offer('Tree.Keeper')
    await offer('Tree.Keeper.Noisy', { sender: 'Noisy' })
    await offer('Trees.Keeper', { severity: 'Fatal' })
    const kept = ['Tree.Keeper', 'Tree.Fatal', 'Tree.Warning']
    expect(await stored('archive=tree')).toEqual(kept)
    expect(await stored('archive=tree&severity=Error')).toEqual(['Tree.Fatal'])
    expect(await stored('archive=tree&to=1h')).toEqual([])

    await plant.apply({ 'more.yaml': null })
    await expect.poll(async () => (await ask('archive=tree')).status).toBe(404)
    await plant.apply({ 'more.yaml': archive('tree', 'Tree') })
    expect(await stored('archive=tree')).toEqual(kept)
  })

  test('stays within its size by deleting the oldest', async () => {
    await plant.apply({
      'more.yaml': archive('small', 'Bulk', { storage: { maxFileSize: '64kB', numberOfEntriesToDelete: 8 } }),
    })
    for (let index = 0; index < 400; index++) await offer(`Bulk.${index}`, { message: 'x'.repeat(900) })
    const names = await stored('archive=small&limit=1000')
    expect(names).toEqual(names.map((_name, age) => `Bulk.${399 - age}`))
    expect(names.length).toSatisfy((length) => length > 20 && length < 70)
    expect(statSync(join(plant.agentDir, 'notifications/small.sqlite')).size).toBeLessThan(64 * 1024 * 1.25)
    expect((await plant.cli('notifications', 'archives')).stdout).toMatch(
      new RegExp(`small +Bulk +${names.length} +\\d+ of 64 kB`),
    )
  })

  test('with a mistake is refused by name', async () => {
    const nested = (depth: number) => (depth === 0 ? { senderName: 'x' } : { not: nested(depth - 1) })
    const mistakes = {
      'nested 16 deep': { exclusionFilter: nested(16) },
      'write an RE2': { exclusionFilter: { not: { senderName: '(' } } },
      'at most 500 characters': { exclusionFilter: { senderName: 'x'.repeat(501) } },
      'exactly one of': { exclusionFilter: { or: [{ sender: 'x' }] } },
      'at least 64kB': { storage: { maxFileSize: '63kB' } },
    }
    const archives = Object.values(mistakes).map((spec, index) => archive(`a${index}`, 'Plant', spec))
    const printed = await plant.save({ 'more.yaml': manifests(...archives) })
    for (const message of Object.keys(mistakes)) expect(printed).toContain(message)
    await plant.apply({ 'more.yaml': null })
  })

  test('shows security notifications only to those who may read them, whichever archive has them', async () => {
    await logIn(plant, 'viewer', 'wrong')
    const [viewer, auditor] = [await logIn(plant, 'viewer'), await logIn(plant, 'auditor')]
    const secret = 'Security.Arp.System.Um.LoginFailed'
    expect(JSON.stringify(await ask('', auditor.token))).toContain(secret)
    expect((await ask('archive=copy', viewer.token)).body).toEqual({ notifications: [] })
    expect(JSON.stringify(await ask('', viewer.token))).toMatch(/^(?!.*Security).*Arp\./)
    for (const query of ['archive=security', 'prefix=Security.Arp'])
      expect((await ask(query, viewer.token)).status).toBe(403)
    expect((await ask('limit=10001')).status).toBe(400)
    expect((await plant.cli('notifications', '-o', 'json')).stdout).not.toContain(secret)
    expect((await plant.cli('notifications', '--security', '-o', 'json')).stdout.split(secret)).toHaveLength(2)
  })
})
