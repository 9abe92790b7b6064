import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { dishonestRows, historyOf, session, tablesOf } from '../support/logged-data.ts'
import { manifests } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { waitFor } from '../support/wait.ts'
import { answerOf } from '../support/workloads.ts'

const formula = '=HYPERLINK("x"),\nü'
const fast = program(
  'fast',
  {
    VarA: ['out DINT', { initial: -1 }],
    VarB: 'out DINT',
    Saw: 'out INT',
    Pulse: 'out BOOL',
    Spike: 'out REAL',
    Phase: 'out STRING',
  },
  execute(`io.VarA++
    io.VarB = io.VarA - (io.VarA % 2)
    io.Saw = io.VarA % 5
    io.Pulse = io.Saw >= 3
    io.Spike = io.VarA === 33 ? 1000 : 0.1
    io.Phase = io.Saw === 1 ? 'rinse' : 'fill'`),
)
const slow = program('slow', { VarB: 'out DINT' }, execute('io.VarB++'))
const sorts = program(
  'sorts',
  {
    On: 'out BOOL',
    Big: 'out ULINT',
    Odd: 'out LREAL',
    Text: 'out STRING',
    Grid: 'out ARRAY[1..2, 1..2] OF INT',
    Limits: 'out Marks',
  },
  execute(`io.On = true; io.Big = 2n ** 64n - 1n; io.Odd = NaN; io.Text = ${JSON.stringify(formula)}
    io.Grid[1][0] = -7; io.Limits.High = 0.1`),
  { types: [{ name: 'Marks', members: [{ name: 'High', type: 'REAL' }] }] },
)
const wideNames = Array.from({ length: 996 }, (_none, index) => `Wide.Values[${index}]`)
const wide = program('wide', { Values: 'out ARRAY[0..996] OF DINT' }, execute('io.Values[995]++'))

const [saw, pulse] = [{ variable: 'Fast.Saw' }, { variable: 'Fast.Pulse' }]
const op = (operation: string) => ({ operation })
const againstTwo = (operation: string) => [saw, { constant: 2 }, op(operation)]
/** The cycles, of the first ten, that each condition records. `Saw` runs 0 to 4, and `Pulse` is on at 3 and 4. */
const triggers: [name: string, condition: object, cycles: number[]][] = [
  ['none', { rpnItems: [op('None')] }, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]],
  ['equals', { rpnItems: againstTwo('Equals') }, [2, 7]],
  ['not-equal', { rpnItems: againstTwo('NotEqual') }, [0, 1, 3, 4, 5, 6, 8, 9]],
  ['greater-than', { rpnItems: againstTwo('GreaterThan') }, [3, 4, 8, 9]],
  ['greater-equal', { rpnItems: againstTwo('GreaterEqual') }, [2, 3, 4, 7, 8, 9]],
  ['less-than', { rpnItems: againstTwo('LessThan') }, [0, 1, 5, 6]],
  ['less-equal', { rpnItems: againstTwo('LessEqual') }, [0, 1, 2, 5, 6, 7]],
  ['modified', { rpnItems: [pulse, op('Modified')] }, [3, 5, 8]],
  ['rising-edge', { rpnItems: [pulse, op('RisingEdge')] }, [3, 8]],
  ['falling-edge', { rpnItems: [pulse, op('FallingEdge')] }, [5]],
  ['not', { rpnItems: [pulse, op('Not')] }, [0, 1, 2, 5, 6, 7]],
  ['and', { rpnItems: [...againstTwo('Greater'), { variable: 'Fast.VarA' }, saw, op('Greater'), op('And')] }, [8, 9]],
  ['or', { rpnItems: [...againstTwo('Equals'), pulse, op('FallingEdge'), op('Or')] }, [2, 5, 7]],
  ['text', { rpnItems: [{ variable: 'Fast.Phase' }, { constant: 'rinse' }, op('Equals')] }, [1, 6]],
  ['around', { rpnItems: againstTwo('Equals'), preCycles: 1, postCycles: 2 }, [1, 2, 3, 4, 6, 7, 8, 9]],
  ['for-good', { rpnItems: [pulse, op('FallingEdge')], preCycles: 2, postCycles: undefined }, [3, 4, 5, 6, 7, 8, 9]],
]

let plant: Plant
const tableOf = (file: string) => tablesOf(join(plant.agentDir, 'datalogger', file))[0]
const series = async (query: string) => (await answerOf(plant.fetch(`/v1/history/${query}`))).body.series

beforeAll(async () => {
  const both = ['Fast.VarA', 'Fast.VarB']
  const volatile = { type: 'volatile' }
  plant = await startPlant({
    manifests: manifests(
      resource('EdgeNode', 'local', { plc: { state: 'Stopped' } }),
      fast + slow + sorts + wide,
      task('task10', { Fast: 'fast' }, { name: 'Task10ms', cycleTime: '10ms' }),
      task('task20', { Slow: 'slow' }, { name: 'Task20ms', cycleTime: '20ms' }),
      task('others', { Sorts: 'sorts', Wide: 'wide' }, { cycleTime: '200ms' }),
      session('all', both, { dst: 'line/all.db' }),
      session('changes', both, { storeChangesOnly: true, tsfmt: 'Iso8601' }),
      session('two-tasks', ['Fast.VarA', 'Slow.VarB']),
      session('in-context', ['Fast.VarA', 'Slow.VarB'], {}, { taskContext: 'Task20ms', samplingInterval: '1h' }),
      session('seldom', ['Fast.VarA'], {}, { samplingInterval: '35ms' }),
      session('cramped', ['Fast.VarA'], {}, { publishInterval: '200ms', bufferCapacity: 3 }),
      session('batched', ['Fast.Spike'], { writeInterval: 100_000 }),
      session(
        'sorts',
        ['On', 'Big', 'Odd', 'Text', 'Grid[2,1]', 'Limits.High'].map((name) => `Sorts.${name}`),
      ),
      session('wide', wideNames, { storeChangesOnly: true }),
      session('while', ['Fast.VarA'], volatile, {
        triggerCondition: { postCycles: 0, rpnItems: [{ variable: 'Slow.VarB' }, { constant: 20 }, op('LessThan')] },
      }),
      ...triggers.map(([name, condition]) =>
        session(name, ['Fast.VarA'], volatile, { triggerCondition: { postCycles: 0, ...condition } }),
      ),
    ),
  })
  const plc = plcOf(plant)
  await plc.service().start({ kind: 'cold' })
  await waitFor(
    async () => (await plc.value('Fast.VarA')) > 150 && (await plc.value('Wide.Values[995]')) > 2,
    () => '150 cycles',
  )
  await plc.service().stop()
  await historyOf(plant, 'all')
})
afterAll(() => plant.stop())

describe('the table', () => {
  test('has a row for each cycle, with the time as .NET stores it', async () => {
    const { columns, rows } = tableOf('line/all.db')
    expect(columns).toEqual([
      'Timestamp',
      'ConsistentDataSeries',
      'Task10ms/Arp.Plc.Eclr/Fast.VarA',
      'Task10ms/Arp.Plc.Eclr/Fast.VarB',
    ])
    expect(rows.slice(0, 6).map((row) => row.slice(2).join())).toEqual(['0,0', '1,0', '2,2', '3,2', '4,4', '5,4'])
    const [[ticks, consistent]] = rows
    expect(consistent).toBe(0)
    expect(ticks >> 62n).toBe(1n)
    const age = Date.now() - (Date.parse('0001-01-01T00:00:00Z') + Number(ticks % 2n ** 62n) / 10_000)
    expect(age).toSatisfy((ms) => ms > 0 && ms < 120_000)
    expect(dishonestRows(await historyOf(plant, 'all'), 10)).toEqual([])
  })

  test('with storeChangesOnly has NULL for a value that stays, and change counters', async () => {
    const history = await historyOf(plant, 'changes')
    const { columns, rows } = tableOf('changes.db')
    expect(columns.slice(2).map((name) => name.split('Fast.')[1])).toEqual([
      'VarA',
      'VarA_change_count',
      'VarB',
      'VarB_change_count',
    ])
    // After a cycle that a busy machine missed, every value is stored again.
    const unchanged = (row: number) => (rows[row][1] === 1 ? null : row - 1)
    expect(rows.slice(0, 6).map((row) => row.slice(2))).toEqual([
      [0, 0, 0, 0],
      [1, 1, unchanged(1), 0],
      [2, 2, 2, 1],
      [3, 3, unchanged(3), 1],
      [4, 4, 4, 2],
      [5, 5, unchanged(5), 2],
    ])
    expect(rows[0][0]).toMatch(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}$/)
    expect(history[0].time).toBe((await historyOf(plant, 'all'))[0].time)
  })

  test("has NULL for another task's variables, unless one task samples them all", async () => {
    const [fastRows, slowRows] = await Promise.all(
      ['Fast.VarA', 'Slow.VarB'].map((name) => historyOf(plant, 'two-tasks', { variables: [name] })),
    )
    const { columns, rows } = tableOf('two-tasks.db')
    expect(columns.slice(2)).toEqual(['Task10ms/Arp.Plc.Eclr/Fast.VarA', 'Task20ms/Arp.Plc.Eclr/Slow.VarB'])
    expect(rows.filter(([, , a, b]) => (a === null) === (b === null))).toEqual([])
    expect(slowRows.slice(0, 3).map(({ values }) => values[0])).toEqual([1, 2, 3])
    expect([...dishonestRows(fastRows, 10), ...dishonestRows(slowRows, 20)]).toEqual([])

    expect(await historyOf(plant, 'in-context')).toHaveLength(slowRows.length)
    expect(tableOf('in-context.db').columns[2]).toBe('Task20ms/Arp.Plc.Eclr/Fast.VarA')
    expect(tableOf('in-context.db').rows.flat()).not.toContain(null)
  })

  test('keeps every elementary value, also of struct members and array elements', async () => {
    const [{ values }] = await historyOf(plant, 'sorts')
    expect(values).toEqual([true, 2n ** 64n - 1n, NaN, formula, -7, Math.fround(0.1)])
    expect((await historyOf(plant, 'sorts', { variables: ['Sorts.Grid[2,1]'] }))[0].values).toEqual([-7])
  })

  test('takes 996 variables with their counters', async () => {
    expect((await historyOf(plant, 'wide'))[1].values.at(-1)).toBe(2)
    expect(tableOf('wide.db').columns).toHaveLength(2 + 2 * 996)
  })
})

describe('intervals', () => {
  test('samplingInterval is rounded down to whole cycles, and skipping on purpose is no gap', async () => {
    const rows = await historyOf(plant, 'seldom')
    expect(rows.filter(({ consistent }) => consistent).length).toBeGreaterThan(3)
    expect(dishonestRows(rows, 30)).toEqual([])
  })

  test('a ring buffer that is too small is warned of, and every gap shows', async () => {
    const rows = await historyOf(plant, 'cramped')
    expect(rows.filter(({ consistent }) => !consistent).length).toBeGreaterThan(2)
    expect(dishonestRows(rows, 10)).toEqual([])
    expect(await plant.condition('LoggerSession', 'cramped', 'Warning')).toMatchObject({ reason: 'BufferTooSmall' })
  })

  test('writeInterval holds rows back from the file, but not from a query', async () => {
    expect(tableOf('batched.db').rows).toEqual([])
    expect((await historyOf(plant, 'batched')).length).toBeGreaterThan(150)
  })
})

describe('a trigger', () => {
  test.each(triggers)('%s', async (name, _condition, cycles) => {
    const rows = await historyOf(plant, name)
    expect(rows.map(({ values }) => Number(values[0])).filter((cycle) => cycle < 10)).toEqual(cycles)
    expect(rows[0].consistent).toBe(false)
    expect(dishonestRows(rows, 10)).toEqual([])
  })

  test('of a slower task records every sample for as long as it holds', async () => {
    const judged = await historyOf(plant, 'two-tasks', { variables: ['Slow.VarB'] })
    const during = await historyOf(plant, 'all', { from: judged[0].time + 1, to: judged[18].time })
    const recorded = await historyOf(plant, 'while')
    expect(recorded.length).toBeGreaterThanOrEqual(during.length - 2)
    expect(recorded.length).toBeLessThan(150)
  })
})

describe('history over HTTP', () => {
  test('lists sessions, and answers a range with its start and without its end', async () => {
    const { sessions } = (await answerOf(plant.fetch('/v1/history'))).body
    expect(sessions).toContainEqual({ name: 'seldom', variables: [{ name: 'Arp.Plc.Eclr/Fast.VarA', type: 'DINT' }] })
    const rows = await historyOf(plant, 'all')
    const [from, to] = [3, 6].map((row) => new Date(rows[row].time).toISOString())
    const [{ points, thinned }] = await series(`all?variables=Fast.VarA&from=${from}&to=${to}`)
    expect([points.map(({ value }) => value), thinned]).toEqual([[3, 4, 5], false])
    expect((await series('all?variables=Fast.VarA&to=1h'))[0].points).toEqual([])
  })

  test('thins a series without losing a spike', async () => {
    const [{ points, thinned }] = await series('batched?maxPoints=10')
    expect([thinned, points.length <= 10]).toEqual([true, true])
    expect(points.map(({ value }) => value)).toContain(1000)
  })

  test.each([
    ['none-such', 404, 'name one of the sessions'],
    ['all?variables=Fast.VarC', 404, 'has not recorded'],
    ['all?variables=x");DROP TABLE y', 404, 'has not recorded'],
    ['all?from=yesterday', 400, 'ISO 8601'],
    ['all?maxPoints=100001', 400, 'from 2 to 100000'],
    ['all?since=1h', 400, 'no parameter'],
  ])('refuses %s', async (query, status, message) => {
    const answer = await answerOf(plant.fetch(`/v1/history/${query}`))
    expect([answer.status, JSON.stringify(answer.body)]).toEqual([status, expect.stringContaining(message)])
  })
})

describe('export history', () => {
  test('writes CSV in which text stays text, and numbers stay numbers', async () => {
    const { stdout } = await plant.cli('export', 'history', '--session', 'sorts')
    const [heading, first] = stdout.split('\r\n')
    expect(heading).toMatch(/^\uFEFFTimestamp,ConsistentDataSeries,"Arp.Plc.Eclr\/Sorts.On",/)
    expect(first).toMatch(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z,/)
    expect(first.slice(28)).toBe(`0,1,18446744073709551615,"NaN","'=HYPERLINK(""x""),\nü",-7,0.1`)
  })

  test('finds the session by a variable, keeps to a range, and also writes JSON', async () => {
    const to = new Date((await historyOf(plant, 'batched'))[2].time).toISOString()
    const { stdout } = await plant.cli('export', 'history', 'Fast.Spike', '--to', to, '-o', 'json')
    expect(
      stdout
        .trim()
        .split('\n')
        .map((line) => Object.keys(JSON.parse(line).values)),
    ).toEqual(Array(2).fill(['Arp.Plc.Eclr/Fast.Spike']))
    expect(await plant.cli('export', 'history')).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('name one of'),
    })
  })
})

test('each mistake in a session is named', async () => {
  const one = ['Fast.VarA']
  const mistakes = {
    '996': session('a', [...wideNames, 'Wide.Values[996]']),
    'need at least 1016000 bytes': session('b', wideNames, { maxFileSize: 100_000 }),
    'within the datalogger folder': session('c', one, { dst: '../plan.sqlite' }),
    'has the file wide.db already': session('zz', one, { dst: './wide.db' }),
    PCWE_: session('e', one, {}, { name: 'PCWE_x' }),
    'list its members': session('f', ['Sorts.Limits']),
    'listed twice': session('g', ['Fast.VarA', 'Arp.Plc.Eclr/Fast.VarA']),
    'And needs 2 operands': session('h', one, {}, { triggerCondition: { rpnItems: [saw, op('And')] } }),
    'leave 2 values': session('i', one, {}, { triggerCondition: { rpnItems: [saw, saw] } }),
    'more than 256 MiB': session('j', wideNames, {}, { bufferCapacity: 1_000_000 }),
  }
  const printed = await plant.save({ 'mistakes.yaml': manifests(...Object.values(mistakes)) })
  for (const message of Object.keys(mistakes)) expect(printed).toContain(message)
})
