import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest'
import { plcOf, resource } from '../support/control-project.ts'
import { type LosableField, startLosableField } from '../support/losing-devices.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import type { Python } from '../support/python.ts'
import { unusedPort } from '../support/unused-port.ts'
import { startOpcUaPeer } from './opc-ua-peer.ts'

const stale = 'UncertainNoCommunicationLastUsableValue'

let field: LosableField
let plant: Plant
let python: Python
const plc = () => plcOf(plant).service()
/** A name may end in an index range, as in `Main.Zones#0:1`. */
const read = async (...names: string[]) =>
  Object.fromEntries(await python.run('list(zip(names, map(told, await read(names))))', { names }))
const sourceTime = (name: string) => python.run('(await read([name]))[0].SourceTimestamp.timestamp() * 1000', { name })

beforeAll(async () => {
  const port = await unusedPort()
  field = await startLosableField()
  const server = resource('OpcUaServer', 'scada', { port, securityPolicies: ['None'], anonymousAccess: 'Read' })
  ;[plant, python] = await Promise.all([
    startPlant({ manifests: field.manifests + server, ready: false }),
    startOpcUaPeer(port),
  ])
  await plant.ready('OpcUaServer')
  await field.restore(plant)
  await python.run(`
    client = await connect(url, None)
    def item(name):
        path, _, indices = name.partition('#')
        return ua.ReadValueId(ua.NodeId(f'Arp.Plc.Eclr/{path}', 6), ua.AttributeIds.Value, indices or None)
    def read(names):
        return client.uaclient.read(ua.ReadParameters(60_000, ua.TimestampsToReturn.Both, list(map(item, names))))
    def told(data):
        value = data.Value.Value
        return [data.StatusCode.name, 'struct' if isinstance(value, ua.ExtensionObject) else value]`)
})
beforeEach(async () => {
  await field.restore(plant)
  await expect.poll(() => read('Main.Level')).toEqual({ 'Main.Level': ['Good', 63] })
})
afterAll(() => Promise.all([plant?.stop(), python?.stop(), field?.stop()]))

test('the status follows a lost device along its wires, and not through a program', async () => {
  await field.lose(plant)
  const expected = {
    'tank.Level': [stale, 63],
    'meter.Flow': ['UncertainSubstituteValue', 0],
    'ghost.Speed': ['BadNoCommunication', null],
    'tank.Valve': ['Uncertain', 0],
    'tank.Quality': ['Good', false],
    'panel.Knob': ['Good', 0],
    'panel.Gauge': [stale, 63],
    'Main.Level': [stale, 63],
    'Main.Linked': ['Good', false],
    'Main.Twice': ['Good', 126],
    'Main.Vessel': ['UncertainSubNormal', 'struct'],
    'Main.Vessel.Level': [stale, 63],
    'Main.Vessel.Limit': ['Good', 0],
    'Main.Zones': ['UncertainSubNormal', [0, 63, 0]],
    'Main.Zones#0': ['Good', [0]],
    'Main.Zones#1': [stale, [63]],
    'Main.Zones#1:2': ['UncertainSubNormal', [63, 0]],
    'Main.Zones#7': ['BadIndexRangeNoData', null],
  }
  expect(await read(...Object.keys(expected))).toEqual(expected)
  await field.restore(plant)
  // The client allows an old value, and must get none.
  await expect
    .poll(() => read('tank.Level', 'Main.Zones'))
    .toEqual({ 'tank.Level': ['Good', 63], 'Main.Zones': ['Good', [0, 63, 0]] })
})

test('the source time is when the device last answered', async () => {
  const before = Date.now()
  await expect.poll(() => sourceTime('tank.Level')).toBeGreaterThan(before)
  await field.lose(plant)
  const [lostBy, heardAt] = [Date.now(), await sourceTime('tank.Level')]
  expect(heardAt).toBeGreaterThan(before)
  expect(heardAt).toBeLessThanOrEqual(lostBy)
  await expect.poll(() => sourceTime('Main.Twice')).toBeGreaterThan(lostBy)
  expect([await sourceTime('tank.Level'), await sourceTime('Main.Level')]).toEqual([heardAt, heardAt])
})

test('a monitored item hears of a change of status alone, also with an index range', async () => {
  const names = ['tank.Level', 'Main.Zones#1', 'Main.Zones#0', 'meter.Flow']
  await python.run(
    `
    heard = [[] for name in names]
    class Handler:
        def datachange_notification(self, node, value, data):
            heard[data.monitored_item.ClientHandle].append(told(data.monitored_item.Value))
    subscription = await client.create_subscription(100, Handler())
    requests = [ua.MonitoredItemCreateRequest(item(name), ua.MonitoringMode.Reporting, ua.MonitoringParameters(handle, 100, QueueSize=10)) for handle, name in enumerate(names)]
    await subscription.create_monitored_items(requests)`,
    { names },
  )
  const counts = () => python.run('list(map(len, heard))')
  await expect.poll(counts).toEqual([1, 1, 1, 1])
  await field.lose(plant)
  await expect.poll(counts).toEqual([2, 2, 1, 2])
  await field.restore(plant)
  await expect.poll(counts).toEqual([3, 3, 1, 3])
  expect((await python.run('await subscription.delete(); heard')).map((each) => each.join(' '))).toEqual([
    `Good,63 ${stale},63 Good,63`,
    `Good,63 ${stale},63 Good,63`,
    'Good,0',
    'Good,7 UncertainSubstituteValue,0 Good,7',
  ])
})

test('a forced input is an override, and not stale', async () => {
  await field.lose(plant)
  await plc().force({ values: [{ path: 'tank.Level', value: 5 }] })
  await expect
    .poll(() => read('tank.Level', 'Main.Level'))
    .toEqual({ 'tank.Level': ['GoodLocalOverride', 5], 'Main.Level': ['Good', 5] })
  await plc().unforce({})
})

test('the ports of a stopped PLC stay Good', async () => {
  await expect.poll(() => read('Main.Twice')).toEqual({ 'Main.Twice': ['Good', 126] })
  await plc().stop(undefined)
  expect(await read('Main.Twice', 'Main.Level', 'tank.Level')).toEqual({
    'Main.Twice': ['Good', 126],
    'Main.Level': ['Good', 63],
    'tank.Level': ['Good', 63],
  })
  await plc().start({ kind: 'warm' })
})
