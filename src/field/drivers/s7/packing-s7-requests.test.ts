import * as fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { linkTo, startCpu, terminal } from '../../../../test/support/s7-link.ts'
import { s7Reply } from '../../../../test/support/scripted-s7-cpu.ts'

const times = (count, each) => Array.from({ length: count }, (_none, index) => each(index))
const cause = (text) => ({ cause: expect.stringContaining(text) })

describe('reading', () => {
  test('takes neighbours in one item, and fills each PDU without tearing a value', async () => {
    const cpu = await startCpu()
    const { read } = await linkTo(cpu)
    await read(...times(100, (index) => `DB1.DBD${4 * index} REAL`), 'M3.1 BOOL', 'M3.2 BOOL')
    await read('DB1.DBB2 ARRAY[1..60] OF LREAL', 'MW0 INT')
    expect(cpu.jobs).toEqual([
      'read DB1 0+220',
      'read DB1 220+180, M 3+1',
      'read DB1 2+216',
      'read DB1 218+216',
      'read DB1 434+48, M 0+2',
    ])
  })

  test('reads across gaps to save a request', async () => {
    const cpu = await startCpu()
    const { read } = await linkTo(cpu)
    await read(...times(24, (index) => `DB1.DBW${10 * index} INT`))
    expect(cpu.jobs).toHaveLength(1)
  })

  test('keeps to 20 items, and to fewer once the CPU says that they are too many', async () => {
    const cpu = await startCpu({ pduBytes: 960 })
    const { read } = await linkTo(cpu)
    const keys = times(21, (index) => `DB${index + 1}.DBB0 BYTE`)
    for (const index of keys.keys()) cpu.memory[`DB${index + 1}`] = Buffer.of(index)
    const itemCounts = () => cpu.jobs.splice(0).map((job) => job.split(',').length)
    await read(...keys)
    expect(itemCounts()).toEqual([20, 1])
    cpu.maxItems = 6
    expect(await read(...keys)).toEqual([...keys.keys()])
    itemCounts()
    await read(...keys)
    expect(itemCounts()).toEqual([5, 5, 5, 5, 1])
  })

  test('marks only the channel that the CPU lacks, and delivers it once it exists', async () => {
    const cpu = await startCpu()
    cpu.memory.DB2 = Buffer.of(0, 7)
    const { read } = await linkTo(cpu)
    const keys = ['DB2.DBW0 INT', 'DB2.DBW2 INT', 'DB3.DBW0 INT', 'IB0 BYTE']
    const failures = [cause('beyond the end of DB2'), cause('no DB3, or the block is optimised'), cause('no area I')]
    expect(await read(...keys)).toEqual([7, ...failures])
    cpu.jobs.length = 0
    expect(await read(...keys)).toEqual([7, ...failures])
    expect(cpu.jobs).toHaveLength(1)
    cpu.memory.DB2 = Buffer.of(0, 7, 0, 8)
    expect(await read(...keys.slice(0, 2))).toEqual([7, 8])
  })

  test('names PUT/GET when the CPU does not permit access, and keeps the link', async () => {
    const cpu = await startCpu({ serve: ({ socket, request }) => socket.write(s7Reply(request, [], [], 0x8104)) })
    const { link, read, write } = await linkTo(cpu)
    expect(await read('MW0 INT', 'MW2 INT')).toEqual([cause('enable PUT/GET'), cause('enable PUT/GET')])
    expect(await write({ 'M0.0 BOOL': true })).toEqual({ 'M0.0 BOOL': cause('enable PUT/GET') })
    await link.perform({ writes: [], reads: [] })
    expect(cpu.callers).toHaveLength(1)
  })

  test('never joins the halves of two long texts', async () => {
    const cpu = await startCpu()
    const { read } = await linkTo(cpu)
    const store = (letter) => cpu.memory.DB1.fill(254, 0, 2).fill(letter, 2, 256)
    const changeTo = (letter) => (turn) => {
      turn.socket.write(turn.carryOut())
      store(letter)
    }
    store('a')
    cpu.quirks.push(changeTo('b'))
    expect(await read('DB1.DBB0 STRING[254]')).toEqual(['b'.repeat(254)])
    cpu.quirks.push(...'cdefghij'.split('').map(changeTo))
    expect(await read('DB1.DBB0 STRING[254]')).toEqual([cause('keeps changing')])
  })

  test('gives no text where the header does not fit one', async () => {
    const cpu = await startCpu()
    const { read } = await linkTo(cpu)
    cpu.memory.DB1.set([2, 3, 65, 66, 67, 0, 20, 5])
    expect(await read('DB1.DBB0 STRING[4]', 'DB1.DBB6 STRING[4]')).toEqual([
      cause('no string there'),
      cause("longer than the channel's type"),
    ])
  })
})

describe('writing', () => {
  test('joins only neighbours that touch, and writes bits as bits', async () => {
    const cpu = await startCpu()
    const { write } = await linkTo(cpu)
    const flags = times(10, () => true)
    await write({ 'MW0 INT': 1, 'MB2 BYTE': 2, 'MB4 BYTE': 3, 'M5.1 BOOL': true, 'M6.7 ARRAY[1..10] OF BOOL': flags })
    expect(cpu.jobs).toEqual(['write M 0+3, M 4+1, M 5.1, M 6.7, M 7+1, M 8.0'])
  })

  test('delivers the neighbours of an output that the CPU refuses', async () => {
    const cpu = await startCpu()
    const { write } = await linkTo(cpu)
    expect(await write({ 'MW14 INT': 5, 'MW16 INT': 6 })).toEqual({ 'MW16 INT': cause('beyond the end of M') })
    expect(cpu.memory.M.readInt16BE(14)).toBe(5)
  })

  test('keeps a text within the maximum length that the CPU declares at that moment', async () => {
    const cpu = await startCpu()
    const { write } = await linkTo(cpu)
    const text = (value) => write({ 'MB0 STRING[8]': value })
    cpu.memory.M.fill(9)[0] = 4
    expect(await text('abcd')).toEqual({})
    cpu.memory.M[0] = 3
    expect(await text('wxyz')).toEqual({ 'MB0 STRING[8]': cause('longer than the maximum length') })
    expect(await text('€')).toEqual({ 'MB0 STRING[8]': cause('outside ISO 8859-1') })
    expect([...cpu.memory.M.subarray(0, 7)]).toEqual([3, 4, 97, 98, 99, 100, 9])
  })

  test('gives a long text its length last', async () => {
    const cpu = await startCpu()
    const { write } = await linkTo(cpu)
    cpu.memory.DB1[0] = 254
    await write({ 'DB1.DBB0 STRING[254]': 'x'.repeat(254) })
    expect(cpu.jobs).toEqual(['read DB1 0+1', 'write DB1 213+43', 'write DB1 1+212'])
  })

  test('keeps a removed output off the bits of a new one, unless the CPU refuses the new one', async () => {
    const cpu = await startCpu()
    const { write } = await linkTo(cpu)
    cpu.memory.M.fill(0xff)[4] = 6
    await write({ 'MW0 WORD': 0, 'M0.0 BOOL': true, 'MW4 INT': 0, 'MB4 STRING[6]': 'a' })
    expect([...cpu.memory.M.subarray(0, 7)]).toEqual([1, 0, 0xff, 0xff, 6, 1, 97])
    expect(cpu.jobs.join()).not.toMatch(/write[^r]*M [04]\+/)
    expect(await write({ 'MW14 INT': 0, 'MD14 DINT': 1 })).toEqual({ 'MD14 DINT': cause('beyond the end') })
    expect(cpu.memory.M.readInt16BE(14)).toBe(0)
  })
})

test('any outputs read back as written, in requests that fit, and leave all other bits alone', async () => {
  const cpu = await startCpu()
  const shapes = fc.oneof(
    fc.tuple(fc.constant('BOOL'), fc.boolean()),
    fc.tuple(fc.constant('SINT'), fc.integer({ min: -128, max: 127 })),
    fc.tuple(fc.constant('LREAL'), fc.double()),
    fc.tuple(fc.constant('BOOL'), fc.array(fc.boolean(), { minLength: 1, maxLength: 30, size: 'max' })),
    fc.tuple(fc.constant('DINT'), fc.array(fc.integer(), { minLength: 1, maxLength: 90, size: 'max' })),
  )
  const outputs = fc.array(fc.tuple(shapes, fc.nat(20)), { minLength: 1, maxLength: 40, size: 'max' })
  const property = fc.asyncProperty(
    outputs,
    fc.constantFrom(100, 240, 480),
    fc.nat(1),
    async (given, pduBytes, rest) => {
      cpu.pduBytes = pduBytes
      const memory = (cpu.memory.DB1 = Buffer.alloc(16_000, 0xff * rest))
      const { link, read, write } = await linkTo(cpu)
      const [values, untouched] = [{}, []]
      let end = 0
      for (const [[name, value], gap] of given) {
        const at = name === 'BOOL' ? end + gap : 8 * Math.ceil((end + gap) / 8)
        const location = name === 'BOOL' ? `DB1.DBX${at >> 3}.${at & 7}` : `DB1.DBB${at >> 3}`
        const key = `${location} ${Array.isArray(value) ? `ARRAY[1..${value.length}] OF ` : ''}${name}`
        untouched.push(...times(at - end, (index) => end + index))
        values[key] = value
        end = at + terminal(key).width
      }
      expect(await write(values)).toEqual({})
      expect(await read(...Object.keys(values))).toEqual(Object.values(values))
      expect([...untouched, end].filter((bit) => ((memory[bit >> 3] >> (bit & 7)) & 1) !== rest)).toEqual([])
      expect(cpu.jobs.splice(0)).not.toContain('too large')
      await link.close()
    },
  )
  await fc.assert(property, { seed: 102, numRuns: 40 })
})
