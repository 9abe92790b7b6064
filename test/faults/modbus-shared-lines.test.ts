// Several units behind one gateway, some of which are dead. The live one has the shortest timeout.
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { plcOf } from '../support/control-project.ts'
import { output } from '../support/field-project.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { polls, recordOf, untroubled, WatchedDevices } from '../support/watched-devices.ts'
import { startWitnessDevice, type WitnessDevice } from '../support/witness-device.ts'

const kinds = ['tcp', 'rtu', 'reporting'] as const
const deadUnits = [2, 3, 4]
const gateways: Record<string, WitnessDevice> = {}
const revivals: Record<string, (() => void)[]> = {}
let plant: Plant

beforeAll(async () => {
  const watched = new WatchedDevices()
  for (const kind of kinds) {
    const gateway = (gateways[kind] = await startWitnessDevice(kind === 'rtu' ? 'rtu' : 'tcp'))
    gateway.allowOneConnection()
    watched.add(
      `${kind}1`,
      gateway,
      {},
      { timeout: '3s', channels: [output('Valve', 40, { initial: 9, safeValue: 2 })] },
    )
    for (const unitId of deadUnits)
      watched.add(`${kind}${unitId}`, gateway, { unitId }, { timeout: unitId === 2 ? '3s' : '1h' })
  }
  plant = await startPlant({ manifests: watched.manifests })
  await plant.ready()
  for (const kind of kinds) {
    const gateway = gateways[kind]
    revivals[kind] = deadUnits.map((unit) =>
      kind === 'reporting' ? gateway.refuse({ unit }, 11) : gateway.ignore({ unit }),
    )
  }
})
afterAll(async () => {
  await plant?.stop()
  await Promise.all(Object.values(gateways).map((gateway) => gateway.stopListening()))
})

test.concurrent.for(kinds)(
  'behind a %s gateway, dead units cost a live one neither its link nor its connection',
  async (kind, { expect }) => {
    await expect.poll(() => recordOf(plant, `${kind}2`)).toMatchObject({ isUp: false })
    await expect.poll(polls(gateways[kind], 20)).toBe(true)
    expect([await recordOf(plant, `${kind}1`), gateways[kind].connectionsSoFar]).toEqual([untroubled, 1])
  },
)

test('the status names the exception of a gateway', async () => {
  await expect
    .poll(() => plant.condition('IoDevice', 'reporting2'))
    .toMatchObject({
      reason: 'LinkLost',
      message: expect.stringContaining('exception 11: gateway target device failed'),
    })
})

test('a safe value does not wait for the timeout of a dead unit', async () => {
  const valves = () => kinds.map((kind) => gateways[kind].value('holdingRegister', 40))
  expect(valves()).toEqual([9, 9, 9])
  expect((await plcOf(plant).service().stop({})).undelivered).toBeUndefined()
  expect(valves()).toEqual([2, 2, 2])
})

describe.concurrent.for(kinds)('behind a %s gateway', (kind) => {
  test('a unit that comes back is read again over the same connection', async ({ expect }) => {
    revivals[kind][0]()
    await expect.poll(() => plcOf(plant).value(`${kind}2.Quality`)).toBe(true)
    expect(gateways[kind].connectionsSoFar).toBe(1)
  })
})

test('a shared connection that is half-open is replaced', async () => {
  await gateways.tcp.behave()
  gateways.tcp.forgetConnections()
  await expect.poll(polls(gateways.tcp, 3)).toBe(true)
  await expect.poll(polls(gateways.tcp, 3, 4)).toBe(true)
})
