import { setImmediate as nextTurn } from 'node:timers/promises'
import * as fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { linkTo, startCpu } from '../../../../test/support/s7-link.ts'
import { isoFrame, s7Reply } from '../../../../test/support/scripted-s7-cpu.ts'
import { Refusal } from '../../io-link.ts'

const farewell = isoFrame(6, 0x80, 0, 1, 0, 0, 0)
const reset = ({ socket }) => socket.resetAndDestroy()

describe('connecting', () => {
  test.each([
    [{}, '0100 0101'],
    [{ rack: 1, slot: 3, connectionType: 'op' }, '0100 0223'],
    [{ localTsap: '03.00', remoteTsap: '4D.57' }, '0300 4d57'],
  ])('%o gives the TSAPs %s', async (settings, tsaps) => {
    const cpu = await startCpu()
    await linkTo(cpu, settings)
    expect(cpu.callers).toEqual([tsaps])
  })

  test.each([
    ['says no', (socket) => socket.write(farewell)],
    ['hangs up', (socket) => socket.resetAndDestroy()],
  ])('a CPU that %s gets the fields to check', async (_manner, greet) => {
    const cpu = await startCpu({ greet })
    await expect(linkTo(cpu)).rejects.toThrow('check rack and slot')
    await expect(linkTo(cpu, { remoteTsap: '02.00' })).rejects.toThrow('check localTsap and remoteTsap')
  })

  test('leaves no socket when the node gives up', async () => {
    const patience = new AbortController()
    const cpu = await startCpu({ greet: () => patience.abort() })
    await expect(linkTo(cpu, {}, patience.signal)).rejects.toThrow('closed')
    await expect.poll(() => cpu.sockets.size).toBe(0)
  })

  test('traces every frame, and asks a real question to see whether the CPU is there', async () => {
    const { link, seen } = await linkTo(await startCpu())
    await link.perform({ writes: [], reads: [] })
    expect(seen.frames.slice(4)).toEqual([
      'sent 0300001f02f080320100000002000e00000401120a10020001000083000000',
      'received 0300001a02f0803203000000020002000500000401ff04000800',
    ])
  })
})

test('a request of many parts gets more time while the CPU answers, unless a safe value waits', async () => {
  const { link, read, settings } = await linkTo(await startCpu())
  expect(link.overtime(settings.timeoutMs)).toBe(0)
  await read('MW0 INT')
  expect(link.overtime(settings.timeoutMs)).toBeGreaterThan(0)
  expect(link.overtime(settings.timeoutMs - 1)).toBe(0)
})

describe('a connection that ends', () => {
  test('is made again within the request, whether it was idle or in use', async () => {
    const cpu = await startCpu()
    const { read, write, seen } = await linkTo(cpu)
    for (const socket of cpu.sockets) socket.end()
    await expect.poll(() => cpu.sockets.size).toBe(0)
    expect(await read('MW0 INT')).toEqual([0])
    cpu.quirks.push(reset, reset)
    expect(await write({ 'MW0 INT': 5 })).toEqual({})
    expect([cpu.memory.M[1], seen.rewrites]).toEqual([5, 3])
  })

  test.each([
    ['silently', []],
    ['with a farewell', [farewell]],
  ])('%s after every answer does not stop a value of many requests', async (_manner, more) => {
    const cpu = await startCpu({ serve: ({ socket, carryOut }) => socket.end(Buffer.concat([carryOut(), ...more])) })
    const { read } = await linkTo(cpu)
    const bytes = [...cpu.memory.DB1.fill('abcdefg')]
    expect(await read('DB1.DBB0 ARRAY[1..2000] OF BYTE')).toEqual([bytes])
  })

  test('may come back with a smaller PDU', async () => {
    const cpu = await startCpu({ pduBytes: 960, quirks: [reset] })
    const { read } = await linkTo(cpu)
    cpu.pduBytes = 240
    await read('DB1.DBB0 ARRAY[1..100] OF REAL')
    expect(cpu.jobs).toEqual(['read DB1 0+220', 'read DB1 220+180'])
  })

  test('over a write has the outputs written once more after the timeout', async () => {
    const { write, read, seen, settings } = await linkTo(await startCpu({ quirks: [reset] }))
    settings.timeoutMs = 10
    await write({ 'MW0 INT': 5 })
    await expect.poll(() => read('MW0 INT').then(() => seen.rewrites)).toBe(2)
  })

  test('loses the link if the CPU is gone, or hangs up on every question', async () => {
    const cpu = await startCpu({ serve: reset })
    const [first, second] = [await linkTo(cpu), await linkTo(cpu)]
    await expect(first.read('MW0 INT')).rejects.toThrow('check that PUT/GET is enabled')
    cpu.stop()
    await expect(second.link.perform({ writes: [], reads: [] })).rejects.toThrow('ECONNREFUSED')
  })
})

describe('a write that the node has given up on', () => {
  test('is taken out of the network by a reset', async () => {
    const cpu = await startCpu()
    const { link, write } = await linkTo(cpu)
    cpu.quirks.push(() => void link.close())
    await expect(write({ 'MW0 INT': 5 })).rejects.toThrow('the link was closed')
    await expect.poll(() => cpu.endings).toEqual(['reset'])
  })

  test('is not repeated after a reconnect, so that the safe value comes next', async () => {
    const cpu = await startCpu()
    const { link, write } = await linkTo(cpu)
    cpu.quirks.push((turn) => [link.withdraw(), reset(turn)])
    await expect(write({ 'MW0 INT': 5 })).rejects.toThrow(Refusal)
    expect(cpu.jobs).toEqual([])
    expect(await write({ 'MW0 INT': 0 })).toEqual({})
  })

  test('is not sent on the connection that was being made for it', async () => {
    const cpu = await startCpu({ quirks: [reset] })
    const { link, write } = await linkTo(cpu)
    const { greet } = cpu
    cpu.greet = (socket) => [greet(socket), link.close()]
    await expect(write({ 'MW0 INT': 5 })).rejects.toThrow('the link was closed')
    await expect.poll(() => cpu.sockets.size).toBe(0)
    expect([cpu.jobs, cpu.callers.length]).toEqual([[], 2])
  })
})

describe('replies', () => {
  const keys = ['DB1.DBB0 BYTE', 'DB1.DBD100 DINT', 'DB9.DBW0 INT']
  const truth = [7, -2, { cause: 'the CPU has no DB9, or the block is optimised' }]
  const seeded = { seed: 1006, numRuns: 100 }

  async function startFilledCpu() {
    const cpu = await startCpu()
    cpu.memory.DB1[0] = 7
    cpu.memory.DB1.writeInt32BE(-2, 100)
    return cpu
  }

  test('give the right values however they are split, joined, repeated or late', async () => {
    const cpu = await startFilledCpu()
    const { read } = await linkTo(cpu)
    let late: Buffer = Buffer.alloc(0)
    const sizes = fc.array(fc.integer({ min: 1, max: 40 }))
    const property = fc.asyncProperty(sizes, fc.nat(28), fc.boolean(), async (chunks, fragment, isRepeated) => {
      cpu.serve = async ({ socket, carryOut }) => {
        const reply = carryOut()
        const [head, tail] = [reply.subarray(7, 7 + fragment), reply.subarray(7 + fragment)]
        const frames = [late, isoFrame(2, 0xf0, 0, ...head), isoFrame(2, 0xf0, 0x80, ...tail)]
        late = Buffer.from(reply).fill(9, 25, 26)
        let rest = Buffer.concat(frames)
        for (const size of chunks) {
          if (size >= rest.length) break
          socket.write(rest.subarray(0, size))
          rest = rest.subarray(size)
          await nextTurn()
        }
        socket.write(isRepeated ? Buffer.concat([rest, reply]) : rest)
      }
      expect(await read(...keys)).toEqual(truth)
    })
    await fc.assert(property, seeded)
    expect(cpu.callers).toHaveLength(1)
  })

  test('never give a wrong value if they are short, oversized, damaged or garbage', async () => {
    const cpu = await startFilledCpu()
    const { serve } = cpu
    const valueBytes = [25, 31, 32, 33, 34]
    const junk = fc.uint8Array({ minLength: 1, maxLength: 1100, size: 'max' })
    const withData = (reply, data) => s7Reply(reply, [...reply.subarray(19, 21)], [...data])
    const damages = fc.oneof(
      junk.map((bytes) => () => bytes),
      junk.map((bytes) => (reply) => withData(reply, [...reply.subarray(21), 0, ...bytes])),
      fc.nat(38).map((end) => (reply) => reply.subarray(0, end)),
      fc.nat(34).map((end) => (reply) => Buffer.concat([reply.subarray(0, end), reply])),
      fc.nat(34).map((end) => (reply) => isoFrame(...reply.subarray(4, 4 + end))),
      fc.nat(17).map((end) => (reply) => withData(reply, reply.subarray(21, 21 + end))),
      // S7 has no checksum, so a change to a value itself cannot be noticed.
      fc
        .tuple(fc.nat(38), fc.nat(255))
        .filter(([at]) => !valueBytes.includes(at))
        .map(
          ([at, byte]) =>
            (reply) =>
              reply.fill(byte, at, at + 1),
        ),
    )
    const property = fc.asyncProperty(damages, async (damage) => {
      const { link, read } = await linkTo(cpu)
      cpu.serve = ({ socket, carryOut }) => {
        cpu.serve = serve
        socket.end(damage(carryOut()))
      }
      const outcome = await read(...keys).catch((error) => error)
      await link.close()
      if (outcome instanceof Error) expect(outcome.message).toMatch(/not valid S7|the CPU refused the request/)
      else for (const [index, value] of outcome.entries()) if (!value.cause) expect(value).toBe(truth[index])
    })
    await fc.assert(property, { ...seeded, numRuns: 300 })
  })
})
