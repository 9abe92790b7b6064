// What every field driver owes, whatever its protocol. All drivers run side by side in one plant and take each step
// together. To try some alone, name their peers: DRIVERS=s7,mqtt npm run test:peers -- driver-contract
import { createHash } from 'node:crypto'
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { driverOf } from '../../src/field/device-driver.ts'
import { fieldLinks } from '../../src/field/generated/links.ts'
import { connections, execute, plcOf, program, resource, task } from '../support/control-project.ts'
import type { FieldPeer } from '../support/field-peers/field-peer.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { Relay } from '../support/relay.ts'
import { waitFor } from '../support/wait.ts'

interface Rig {
  peer: FieldPeer
  relay: Relay
  spec: object
}

const peersFolder = join(import.meta.dirname, '../support/field-peers')
const names =
  process.env.DRIVERS?.split(',') ??
  readdirSync(peersFolder).flatMap((file) =>
    file.endsWith('.ts') && file !== 'field-peer.ts' ? file.slice(0, -3) : [],
  )
const rigs: Record<string, Rig> = {}
const [safe, otherSafe] = [7, 8]
let plant: Plant, plc: ReturnType<typeof plcOf>
/** What every device's first input has now. Logic adds 1000 to it for one output, and 2000 for the other. */
let level = -5

const logicOf = (name: string) => `Logic_${name.replaceAll('-', '_')}`
const everyRig = (act: (rig: Rig, name: string) => unknown) =>
  Promise.all(names.map(async (name) => act(rigs[name], name)))
const eachDriver = (title: string, check: (rig: Rig, name: string) => Promise<void>) =>
  test.for(names)(`%s ${title}`, (name) => check(rigs[name], name))
const outputsAt = async (peer: FieldPeer) => [(await peer.history(0)).at(-1), (await peer.history(1)).at(-1)]
const follows = (peer: FieldPeer) => expect.poll(() => outputsAt(peer)).toEqual([level + 1000, level + 2000])
const isSafe = (peer: FieldPeer) => expect.poll(() => outputsAt(peer)).toEqual([safe, otherSafe])
const graded = async (...paths: string[]) =>
  (await plc.service().readWithQuality({ paths })).map(({ value, quality }) => [value, quality.grade])

/** `Strays` counts the cycles in which logic saw a value that no device had sent. */
const logic = (version = 1) =>
  program(
    'logic',
    { Level: 'in INT', First: 'out INT', Second: 'out INT', Strays: 'out DINT', Version: 'out INT' },
    execute(`if (io.Level > -5 || io.Level < -40) io.Strays++
      io.First = io.Level + 1000; io.Second = io.Level + 2000; io.Version = ${version}`),
  ) + task('main', Object.fromEntries(names.map((name) => [logicOf(name), 'logic'])), { cycleTime: '20ms' })

function devices({ more = (_peer: FieldPeer): object[] => [], timeout = '40s' } = {}) {
  const declare = (name: string) => {
    const { peer, spec } = rigs[name]
    const write = driverOf(spec)!.driver.channelFields?.includes('write') ? 'onChange' : undefined
    const channels = [
      { name: 'Level', direction: 'input', qualityPort: 'LevelOk', ...peer.input(0) },
      { name: 'First', direction: 'output', safeValue: safe, ...peer.output(0) },
      { name: 'Second', direction: 'output', safeValue: otherSafe, write, ...peer.output(1) },
      ...more(peer),
    ].map((channel) => ({ type: 'INT', ...channel }))
    return (
      resource('IoDevice', name, { ...spec, pollInterval: '100ms', timeout, channels }) +
      connections(name, [
        [`${name}.Level`, `${logicOf(name)}.Level`],
        [`${logicOf(name)}.First`, `${name}.First`],
        [`${logicOf(name)}.Second`, `${name}.Second`],
      ])
    )
  }
  return { 'devices.yaml': names.map(declare).join('') }
}

async function moveInputs() {
  level--
  await everyRig(({ peer }) => peer.set(0, level))
}

async function recovers({ peer }: Rig, name: string) {
  await follows(peer)
  await expect
    .poll(() => graded(`${name}.Level`, `${name}.Quality`))
    .toEqual([
      [level, 'good'],
      [true, 'good'],
    ])
  expect(await plc.value(`${logicOf(name)}.Strays`)).toBe(0)
}

async function isLost(_rig: Rig, name: string) {
  await expect
    .poll(() => graded(`${name}.Level`, `${logicOf(name)}.Level`, `${name}.Quality`, `${name}.LevelOk`))
    .toEqual([
      [level, 'stale'],
      [level, 'stale'],
      [false, 'good'],
      [false, 'good'],
    ])
}

beforeAll(async () => {
  await Promise.all(
    names.map(async (name) => {
      const peer: FieldPeer = await (await import(join(peersFolder, `${name}.ts`))).default()
      const relay = await Relay.to(peer.port)
      await peer.set(0, level)
      await peer.set(1, 77)
      rigs[name] = { peer, relay, spec: await peer.spec(relay.port) }
    }),
  )
  plant = await startPlant({ manifests: { 'logic.yaml': logic(), ...devices() } })
  plc = plcOf(plant)
})
afterAll(async () => {
  await plant?.stop()
  for (const { peer, relay } of Object.values(rigs)) {
    relay.close()
    await peer[Symbol.asyncDispose]()
  }
})

test.runIf(!process.env.DRIVERS)('every driver that connects has a peer here', () => {
  expect(new Set(names.map((name) => driverOf(rigs[name].spec)!.key))).toEqual(new Set(Object.keys(fieldLinks)))
})

describe('the first exchange', () => {
  eachDriver('comes before logic, so outputs get only safe values and what real inputs give', async (rig, name) => {
    await recovers(rig, name)
    expect((await rig.peer.history(0)).filter((value) => ![0, safe].includes(value))).toEqual([level + 1000])
  })
})

describe('an online change', () => {
  const before: Record<string, { histories: number[][]; connections: number }> = {}
  const snapshot = async ({ peer, relay }: Rig) => ({
    histories: [await peer.history(0), await peer.history(1)],
    // A client of the node dials again by itself whenever a busy machine keeps it waiting.
    connections: peer.isClient ? 0 : relay.arrivals.length,
  })
  const further = (peer: FieldPeer) => [
    { name: 'Flow', direction: 'input', ...peer.input(1) },
    { name: 'Lamp', direction: 'output', initial: 31, safeValue: 30, ...peer.output(2) },
  ]

  beforeAll(async () => {
    await everyRig(async (rig, name) => (before[name] = await snapshot(rig)))
    await plant.apply({ 'logic.yaml': logic(2), ...devices({ more: further }) })
  })

  eachDriver('adds channels, and moves neither the connection nor another output', async (rig, name) => {
    await expect.poll(() => graded(`${name}.Flow`)).toEqual([[77, 'good']])
    await expect.poll(async () => (await rig.peer.history(2)).at(-1)).toBe(31)
    expect(await snapshot(rig)).toEqual(before[name])
  })

  describe('and its revert', () => {
    beforeAll(() => plant.apply({ 'logic.yaml': logic(), ...devices() }))

    eachDriver('leaves the removed output safe, and the others alone', async (rig, name) => {
      await expect.poll(async () => (await rig.peer.history(2)).at(-1)).toBe(30)
      expect(await snapshot(rig)).toEqual(before[name])
    })
  })
})

describe('a channel that the device does not have', () => {
  const mistyped = ({ badInput, badOutput }: FieldPeer) => [
    ...(badInput ? [{ name: 'NoInput', direction: 'input', ...badInput }] : []),
    ...(badOutput ? [{ name: 'NoOutput', direction: 'output', ...badOutput }] : []),
  ]

  beforeAll(async () => {
    await plant.save(devices({ more: mistyped }))
    await moveInputs()
  })
  afterAll(() => plant.apply(devices()))

  eachDriver('is named and marked alone, while the others go on', async (rig, name) => {
    for (const channel of mistyped(rig.peer)) {
      const messages = async () => JSON.stringify((await plant.get('IoDevice', name)).status)
      await expect.poll(messages).toContain(`${name}.${channel.name} (`)
      expect((await graded(`${name}.${channel.name}`))[0][1]).toBe(
        channel.direction === 'input' ? 'noData' : 'undelivered',
      )
    }
    await recovers(rig, name)
  })
})

describe('a stop', () => {
  let undelivered: unknown
  beforeAll(async () => void ({ undelivered } = await plc.service().stop({})))
  afterAll(() => plc.service().start({ kind: 'hot' }))

  eachDriver('delivers the safe values', async ({ peer }) => {
    expect(undelivered).toBeUndefined()
    await isSafe(peer)
  })
})

describe('a device that restarts', () => {
  beforeAll(async () => {
    await everyRig(({ peer }, name) =>
      waitFor(
        async () => (await outputsAt(peer))[1] === level + 2000,
        () => `${name} to run`,
      ),
    )
    await everyRig(({ peer }) => peer.restart())
  })

  eachDriver('gets every output again, also one that is written only on change', recovers)
})

describe('with a short timeout', () => {
  beforeAll(() => plant.apply(devices({ timeout: '3s' })))
  afterAll(() => plant.apply(devices()))

  describe.for(['cut', 'mute'] as const)('a link that is %s', (mode) => {
    beforeAll(() => everyRig(({ relay }) => relay.set(mode)))

    eachDriver('counts as lost, and its inputs are marked', async (rig, name) => {
      await isLost(rig, name)
      await expect
        .poll(async () => JSON.stringify((await plant.get('IoDevice', name)).status))
        .toContain('the link is down')
    })

    describe('over a stop', () => {
      let undelivered: string[]
      beforeAll(async () => {
        undelivered = ((await plc.service().stop({})).undelivered ?? []).map(({ channel }) => channel)
        await everyRig(({ relay }) => relay.set('open'))
      })
      afterAll(() => plc.service().start({ kind: 'hot' }))

      eachDriver('has its safe values named, and delivered when it is back', async ({ peer }, name) => {
        // A server has delivered a value once a client could read it.
        const owed = peer.isClient ? [] : [`${name}.First`, `${name}.Second`]
        expect(undelivered.filter((channel) => channel.startsWith(`${name}.`))).toEqual(owed)
        await isSafe(peer)
        await expect.poll(() => plc.value(`${name}.Quality`)).toBe(true)
      })
    })

    describe('afterwards', () => {
      beforeAll(moveInputs)

      eachDriver('works again', recovers)
    })
  })

  const noise = (chunk: Buffer) =>
    createHash('shake256', { outputLength: chunk.length + 8 })
      .update(chunk)
      .digest()
  const tamperings = {
    noise: { replace: noise },
    oversized: { replace: (chunk: Buffer) => Buffer.concat([chunk.subarray(0, 1), Buffer.alloc(300_000, 0xff)]) },
    'cut short': { replace: (chunk: Buffer) => chunk.subarray(0, chunk.length >> 1), closes: true },
  }

  describe.for(Object.keys(tamperings))('replies that are %s', (kind) => {
    let pid: number
    beforeAll(async () => {
      pid = await plant.pid('plc')
      await everyRig(
        ({ peer, relay }) => (relay.tampering = { towards: peer.isClient ? 'target' : 'dialler', ...tamperings[kind] }),
      )
    })

    eachDriver('lose the link, and give no value', isLost)

    describe('when they end', () => {
      beforeAll(async () => {
        await everyRig(({ relay }) => (relay.tampering = undefined))
        await moveInputs()
      })

      eachDriver('works again in the same process', async (rig, name) => {
        await recovers(rig, name)
        expect(await plant.pid('plc')).toBe(pid)
      })
    })
  })
})

describe('a PLC process that is killed', () => {
  const before: Record<string, number> = {}
  beforeAll(async () => {
    await everyRig(async ({ peer }, name) => (before[name] = (await peer.history(1)).length))
    process.kill(await plant.pid('plc'), 'SIGKILL')
  })

  eachDriver('leaves no value without an author', async ({ peer }, name) => {
    // A server goes away with its process, and its clients notice that.
    if (!peer.isClient) await expect.poll(async () => (await peer.history(1))[before[name]]).toBe(otherSafe)
    await follows(peer)
    expect(
      (await peer.history(1)).slice(before[name]).filter((value) => value !== otherSafe && value !== level + 2000),
    ).toEqual([])
  })
})

describe('a device that is removed', () => {
  beforeAll(() => plant.apply({ 'devices.yaml': null }))

  eachDriver('is left with its safe values, and then left alone', async ({ peer, relay, spec }) => {
    await isSafe(peer)
    // The bridge that stands for a serial line keeps its own connection.
    if (!JSON.stringify(spec).includes('"serial"')) await expect.poll(() => relay.isInUse).toBe(false)
  })
})
