// Devices and gateways that treat their connections and their answers badly. All of them run side by side in one plant.
import type { Socket } from 'node:net'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { plcOf } from '../support/control-project.ts'
import { output } from '../support/field-project.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { polls, recordOf, untroubled, WatchedDevices } from '../support/watched-devices.ts'
import { startWitnessDevice, type WitnessDevice } from '../support/witness-device.ts'

type Deliver = WitnessDevice['deliver']
const later = (ms: number, socket: Socket, bytes: Buffer) => setTimeout(() => socket.write(bytes), ms).unref()
function every(count: number, odd: Deliver): Deliver {
  let answers = 0
  return (answer, socket, request) => (++answers % count === 0 ? odd(answer, socket, request) : socket.write(answer))
}

const quirks: Record<string, () => Deliver> = {
  closes: () => (answer, socket) => socket.end(answer),
  resets: () => every(5, (_answer, socket) => socket.resetAndDestroy()),
  idles: () => (answer, socket) =>
    socket
      .setTimeout(30)
      .once('timeout', () => socket.destroy())
      .write(answer),
  splits: () => (answer, socket) => socket.write(answer.subarray(0, 4), () => later(10, socket, answer.subarray(4))),
  doubles: () => (answer, socket) => socket.write(Buffer.concat([answer, answer])),
  repeats: () => (answer, socket) => {
    socket.write(answer)
    socket.uncork()
    // The copy comes with the next request, and so just before that request's answer.
    socket.prependOnceListener('data', () => {
      socket.cork()
      socket.write(answer)
    })
  },
  babbles: () => (answer, socket, request) =>
    socket.write(Buffer.concat([Buffer.of(0, 0, request[0]), answer, Buffer.of(0xff)])),
}
const rtuQuirks: Record<string, () => Deliver> = {
  echoes: () => (answer, socket, request) => socket.write(Buffer.concat([request, answer])),
  damages: () => every(3, (answer, socket) => socket.write(answer.map((byte, index) => (index === 4 ? ~byte : byte)))),
}
const cases = [
  ...Object.keys(quirks).map((quirk) => ({ quirk, framing: 'tcp' as const })),
  ...Object.keys({ ...quirks, ...rtuQuirks }).map((quirk) => ({ quirk, framing: 'rtu' as const })),
]

const devices: Record<string, WitnessDevice> = {}
const setpoint = output('Setpoint', 40, { initial: 450, safeValue: 450, write: 'onChange' })
const writesOf = (name: string) => devices[name].writes.filter(({ address }) => address === 40).length
let plant: Plant
const passingExceptions = [4, 10, 11]

beforeAll(async () => {
  const watched = new WatchedDevices()
  const add = async (name: string, framing: 'tcp' | 'rtu', spec: object = {}) =>
    (devices[name] = watched.add(name, await startWitnessDevice(framing), {}, spec))
  for (const { quirk, framing } of cases)
    (await add(`${framing}${quirk}`, framing)).deliver = { ...quirks, ...rtuQuirks }[quirk]()
  ;(await add('seldom', 'rtu', { pollInterval: '400ms' })).deliver = quirks.repeats()
  for (const exception of passingExceptions) await add(`passing${exception}`, 'tcp')
  await add('busy', 'tcp', { timeout: '4s' })
  // A device that is known to be slow gets longer to answer on its new connection.
  ;(await add('forgets', 'tcp', { timeout: '4s', channels: [setpoint] })).delay(500)
  ;(await add('eeprom', 'tcp', { channels: [setpoint] })).deliver = quirks.closes()
  await add('late', 'rtu', { timeout: '1s' })
  await add('unordered', 'rtu')
  await add('deaf', 'rtu', { channels: [setpoint] })
  plant = await startPlant({ manifests: watched.manifests })
})
afterAll(async () => {
  await plant?.stop()
  await Promise.all(Object.values(devices).map((device) => device.stopListening()))
})

test.concurrent.for(cases)(
  'with $framing framing, a device that $quirk keeps its link',
  async ({ framing, quirk }, { expect }) => {
    await expect.poll(polls(devices[`${framing}${quirk}`], 12)).toBe(true)
    expect(await recordOf(plant, `${framing}${quirk}`)).toEqual(untroubled)
  },
)

describe.concurrent('within the same link', () => {
  test('a busy device is asked again, and one that stays busy is named', async ({ expect }) => {
    const { busy } = devices
    const relent = busy.refuse({ address: 20 }, 6)
    await expect.poll(polls(busy, 3)).toBe(true)
    relent()
    await expect.poll(polls(busy, 2)).toBe(true)
    expect(await recordOf(plant, 'busy')).toEqual(untroubled)

    busy.refuse({ address: 20 }, 6)
    await expect
      .poll(() => plant.condition('IoDevice', 'busy'))
      .toMatchObject({
        message: expect.stringContaining('busy.Second (Modbus exception 6: server device busy, at holdingRegister 20)'),
      })
    expect(await recordOf(plant, 'busy')).toEqual(untroubled)
  })

  test('a copy of an RTU answer is known even a whole pollInterval later', async ({ expect }) => {
    await expect.poll(polls(devices.seldom, 3)).toBe(true)
    expect(await recordOf(plant, 'seldom')).toEqual(untroubled)
  })

  test.for(passingExceptions)(
    'a single exception %i for each input costs no Quality',
    async (exception, { expect }) => {
      const device = devices[`passing${exception}`]
      await expect.poll(polls(device, 2)).toBe(true)
      const ends = new Map([0, 20].map((address) => [address, device.refuse({ address }, exception)]))
      device.deliver = (answer, socket) => {
        ends.get(device.requests.at(-1)!.address)?.()
        socket.write(answer)
      }
      await expect.poll(polls(device, 5)).toBe(true)
      expect(device.reads.filter(({ outcome }) => outcome === 'refused')).toHaveLength(2)
      expect(await recordOf(plant, `passing${exception}`)).toEqual(untroubled)
    },
  )

  test('a half-open connection is replaced, and the outputs are written again', async ({ expect }) => {
    const { forgets } = devices
    await expect.poll(polls(forgets, 1)).toBe(true)
    forgets.forgetConnections()
    forgets.set('holdingRegister', 40, 0)
    await expect.poll(() => forgets.value('holdingRegister', 40)).toBe(450)
    expect([await recordOf(plant, 'forgets'), forgets.connectionsSoFar]).toEqual([untroubled, 2])
  })

  test('a device that always closes has its setpoint written only when it has lost it', async ({ expect }) => {
    const { eeprom } = devices
    const readBacks = () => eeprom.reads.filter(({ address }) => address === 40).length
    await expect.poll(readBacks).toBeGreaterThan(0)
    const [writes, checks] = [writesOf('eeprom'), readBacks()]
    await expect.poll(readBacks).toBeGreaterThan(checks + 1)
    expect(writesOf('eeprom')).toBe(writes)
    eeprom.set('holdingRegister', 40, 0)
    await expect.poll(() => eeprom.value('holdingRegister', 40)).toBe(450)
  })

  test('an RTU request that the unit never heard is repeated, as are the outputs', async ({ expect }) => {
    const { deaf } = devices
    await expect.poll(polls(deaf, 1)).toBe(true)
    const relent = deaf.ignore({ address: 20 })
    await expect.poll(polls(deaf, 1), { interval: 10 }).toBe(true)
    relent()
    deaf.set('holdingRegister', 40, 0)
    await expect.poll(() => deaf.value('holdingRegister', 40)).toBe(450)
    await expect.poll(polls(deaf, 3)).toBe(true)
    expect(await recordOf(plant, 'deaf')).toEqual(untroubled)
  })
})

test('a late RTU answer is not taken for a later request, even on another connection', async () => {
  const { late } = devices
  const withheld: Buffer[] = []
  await expect.poll(() => recordOf(plant, 'late')).toMatchObject({ isUp: true })
  const [from, connections] = [late.requests.length, late.connectionsSoFar]
  // From the second input on, it keeps all answers back. Two connections later it gives one for each new request.
  late.deliver = (answer, socket) => {
    if (!late.requests.slice(from).some(({ address }) => address === 20)) return socket.write(answer)
    withheld.push(answer)
    if (late.connectionsSoFar < connections + 2) return
    socket.write(withheld.shift()!)
    if (withheld.length > 0 && late.requests.at(-1)!.code !== 3) socket.write(Buffer.concat(withheld.splice(0)))
  }
  await expect.poll(() => late.connectionsSoFar).toBeGreaterThanOrEqual(connections + 2)
  await expect.poll(polls(late, 5)).toBe(true)
  await expect.poll(() => recordOf(plant, 'late')).toMatchObject({ isUp: true, wrong: 0 })
  expect(await plcOf(plant).read('late.First', 'late.Second')).toEqual([111, 222])
})

test('an RTU answer that comes out of order is not taken for a later request', async () => {
  const { unordered } = devices
  let [withheld, answers] = [undefined as Buffer | undefined, 0]
  // One answer is kept back, and then sent just before a later one for the other input.
  unordered.deliver = (answer, socket, request) => {
    const isFirst = request[1] === 3 && request.readUInt16BE(2) === 0 && request.readUInt16BE(4) === 1
    if (isFirst && !withheld) return (withheld = answer)
    socket.write(withheld && !isFirst && ++answers === 4 ? Buffer.concat([withheld, answer]) : answer)
  }
  await expect.poll(() => answers).toBeGreaterThan(8)
  expect(await recordOf(plant, 'unordered')).toEqual(untroubled)
})
