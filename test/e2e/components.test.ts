import { join } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { fillComponent } from '../support/component-records.ts'
import { resource } from '../support/control-project.ts'
import { user } from '../support/logins.ts'
import { manifests } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { as, callComponent, callMachine } from '../support/workloads.ts'

const functionsOf = (sources) => Object.entries(sources).map(([name, source]) => ({ name, source }))
const orders = resource('Component', 'orders', {
  fields: [
    { key: 'customer', type: 'string', required: true },
    { key: 'amount', type: 'number' },
    { key: 'due', type: 'date' },
  ],
  config: { live: { rate: 2 }, dev: { rate: 3 } },
  functions: functionsOf({
    double: 'console.log("doubling", $input.n); return $input.n * $config.rate',
    quadruple: 'return double({ n: await double($input) })',
    own: 'return "own"',
    typed: 'return $input.result',
    refuse: 'console.log("before"); throw new RuntimeError("no stock", { sku: "A" }).addData("left", 0)',
    forever: 'return forever({})',
    sdk: `const { Component } = $sdk.version('0.9'); return new Component('orders')[$input.method](...$input.args)`,
  }),
  extensions: [
    { name: 'first', functions: functionsOf({ own: 'return "first"', shared: 'return "first"' }) },
    { name: 'second', functions: functionsOf({ shared: 'return "second"' }) },
    { name: 'off', isActive: false, functions: functionsOf({ shared: 'return "off"' }) },
  ],
  idl: {
    types: { Item: { kind: 'struct', fields: { sku: { type: 'string', required: true } } } },
    functions: [
      { name: 'typed', input: { items: { type: 'array', items: { type: 'Item' } } }, output: { type: 'number' } },
    ],
  },
})

let plant: Plant
const run = (name, data = {}, options?, how?) => callComponent(plant, `orders/function/${name}`, { data, options }, how)
const sdk = async (method, ...args) => (await run('sdk', { method, args })).body
const aggregate = (pipeline, component = 'orders') => callComponent(plant, `${component}/aggregate`, pipeline)
const streamed = { headers: { accept: 'application/x-ndjson' } }

beforeAll(async () => {
  plant = await startPlant({
    manifests: manifests(
      orders,
      resource('Component', 'events', {}),
      ...user('clerk', { permissions: ['function::quadruple', 'function::sdk'] }),
    ),
  })
  for (const [customer, amount, due, tags] of [
    ['Ivy', 10, '2025-01-05', ['x', 'y']],
    ['Bo', 30, '2025-02-05', ['x']],
    ['Ivy', 20, '2025-03-05', []],
    ['Gone', 99, '2025-03-05', []],
  ]) {
    const { body } = await callComponent(plant, 'orders/models', { customer, amount, due, tags })
    if (customer === 'Gone') await callComponent(plant, `orders/models/${body.uuid}`, undefined, { method: 'DELETE' })
  }
  fillComponent(plant, 'events', 30_000)
})
afterAll(() => plant?.stop())

describe('records', () => {
  const amounts = async (options) => (await sdk('find', options)).items.map(({ amount }) => amount)

  test('find filters, sorts and pages, and passes over deleted records', async () => {
    expect(await amounts({})).toEqual([20, 30, 10])
    expect(await amounts({ $adv: { amount: { $gte: 20 } }, sortBy: 'amount', sortDesc: 1 })).toEqual([20, 30])
    expect(await amounts({ $adv: [{ tags: 'x' }, { due: { $lt: '2025-02-01' } }] })).toEqual([10])
    expect(await amounts({ $adv: { due: { $gt: { $date: '2025-03-01' } } } })).toEqual([20])
    // The uuid is searched too, so the text must not be hexadecimal.
    expect(await amounts({ filter: 'iv', filterOn: ['customer'] })).toEqual([20, 10])
    expect(await amounts({ $aggregate: [{ $sort: { amount: 1 } }] })).toEqual([10, 20, 30])
    expect((await callComponent(plant, 'orders/models?limit=2&offset=2&sortBy=amount')).body).toMatchObject({
      items: [{ amount: 10 }],
      total: 3,
      total_pages: 2,
      page: 2,
    })
    expect((await callComponent(plant, 'events/models?limit=9999')).body.items).toHaveLength(250)
  })

  test('a record is created, changed and softly deleted', async () => {
    const { uuid } = await sdk('create', { customer: 'Cy', amount: 1 })
    expect(await sdk('update', uuid, { amount: 2 })).toMatchObject({ customer: 'Cy', amount: 2, version: 2 })
    expect((await sdk('concurrentUpdate', uuid, 1, { amount: 3 })).error).toContain('changed meanwhile')
    expect(await sdk('findOne', { customer: 'Cy' })).toEqual(await sdk('get', uuid))
    await sdk('delete', uuid)
    expect(await sdk('findOne', { customer: 'Cy' })).toBeNull()
    using database = new DatabaseSync(join(plant.agentDir, 'components/orders/records.sqlite'), { readOnly: true })
    expect(database.prepare('SELECT deleted_at FROM records WHERE uuid = ?').get(uuid).deleted_at).toMatch(/^2/)
  })

  test('fields and size are checked at each write', async () => {
    expect(await callComponent(plant, 'orders/models', { amount: 1 })).toMatchObject({
      status: 400,
      body: { field: 'customer' },
    })
    expect((await callComponent(plant, 'orders/models', { customer: 'x', due: 'soon' })).body.expected).toBe('date')
    expect((await callComponent(plant, 'orders/models', { customer: 'x'.repeat(2 ** 20) })).status).toBe(413)
  })
})

describe('functions', () => {
  test('they call each other, with the config of the environment', async () => {
    expect((await run('quadruple', { n: 1 })).body).toBe(4)
    expect((await run('quadruple', { n: 1 }, {}, { headers: { 'x-env': 'dev' } })).body).toBe(9)
    expect((await run('quadruple', { n: 1 }, { include_logs: true })).body).toMatchObject({
      response: 4,
      logs: ['doubling 1', 'doubling 2'],
    })
    expect((await run('forever')).body.error).toBe('calls are nested deeper than 5 levels')
  })

  test.each([
    ['own', 'own'],
    ['$.own', 'own'],
    ['first.own', 'first'],
    ['$.shared', 'second'],
    ['first.shared', 'first'],
  ])('%s is that of %s', async (name, owner) => {
    expect((await run(name)).body).toBe(owner)
  })

  test.each(['shared', 'off.shared'])('%s is not found', async (name) => {
    expect((await run(name)).status).toBe(404)
  })

  test('the IDL checks input and output', async () => {
    expect(await run('typed', { items: [{ sku: 1 }] })).toEqual({
      status: 400,
      body: { error: 'IDL_VALIDATION_FAILED', field: 'items[0].sku', expected: 'string', received: 'number' },
    })
    expect(await run('typed', { result: 'text' })).toMatchObject({ status: 500, body: { expected: 'number' } })
    expect((await run('typed', { items: [{ sku: 'a', more: 1 }], result: 1 })).body).toBe(1)
  })

  test('a RuntimeError brings its data and the output so far', async () => {
    expect(await run('refuse')).toMatchObject({
      status: 500,
      body: { error: 'no stock', data: { sku: 'A', left: 0 }, logs: ['before'] },
    })
  })

  test('an override needs a permission of its own, and so do records', async () => {
    const expression = 'return _.sum([await double($input), 1])'
    expect((await run('quadruple', { n: 2 }, { expression })).body).toBe(5)
    expect((await run('double', { n: 2 }, { config: { rate: 10 } })).body).toBe(20)
    expect((await run('quadruple', { n: 2 }, {}, as('clerk'))).body).toBe(8)
    expect((await run('quadruple', { n: 2 }, { expression }, as('clerk'))).body.error).toContain(
      '"override expressions"',
    )
    expect((await run('double', {}, {}, as('clerk'))).status).toBe(403)
    expect((await run('sdk', { method: 'find', args: [] }, {}, as('clerk'))).body.error).toContain(
      '"read component::orders"',
    )
    expect((await callComponent(plant, 'orders/aggregate', [], as('clerk'))).status).toBe(403)
  })
})

describe('aggregation', () => {
  test('all twelve stages work', async () => {
    const { body } = await aggregate([
      { $match: { due: { $gte: { $date: '2025-01-01' } } } },
      { $addFields: { gross: { $multiply: ['$amount', 2] } } },
      { $set: { month: { $month: '$due' } } },
      { $unset: 'due' },
      {
        $facet: {
          totals: [
            { $group: { _id: '$customer', sum: { $sum: '$gross' }, mean: { $avg: '$amount' } } },
            { $sort: { mean: 1 } },
          ],
          tags: [{ $unwind: '$tags' }, { $count: 'n' }],
          second: [{ $skip: 1 }, { $limit: 1 }, { $project: { month: 1, due: 1 } }],
        },
      },
    ])
    expect(body).toEqual([
      {
        totals: [
          { _id: 'Ivy', sum: 60, mean: 15 },
          { _id: 'Bo', sum: 60, mean: 30 },
        ],
        tags: [{ n: 3 }],
        second: [{ month: 2 }],
      },
    ])
  })

  test.each([
    [[{ $limit: 1001 }], 'limit 1001 exceeds maximum allowed limit of 1000'],
    [Array(11).fill({ $skip: 0 }), 'pipeline too complex: has 11 stages, maximum allowed is 10'],
    [[{ $lookup: {} }], 'stage $lookup is not allowed'],
    [[{ $facet: { a: [{ $out: 'x' }] } }], 'stage $out is not allowed'],
    [[{ $match: { $where: 'true' } }], '$where runs code'],
    [[{ $set: { a: { $function: { body: '', args: [], lang: 'js' } } } }], '$function runs code'],
    [[{ $group: { _id: 1, a: { $accumulator: {} } } }], '$accumulator runs code'],
    [[{ $group: { total: { $sum: 1 } } }], "must include an '_id'"],
  ])('%j is refused', async (pipeline, message) => {
    expect(await aggregate(pipeline)).toMatchObject({ status: 400, body: { error: expect.stringContaining(message) } })
  })

  test('without a $limit there are 100 results, or 25,000 in a stream', async () => {
    expect((await aggregate([], 'events')).body).toHaveLength(100)
    const lines = (await callComponent(plant, 'events/aggregate', [{ $sort: { n: -1 } }], streamed)).body
      .trimEnd()
      .split('\n')
    expect([lines.length, JSON.parse(lines[0]).n, JSON.parse(lines.at(-1)).n]).toEqual([25_000, 30_000, 5001])
    expect((await callComponent(plant, 'events/aggregate', [{ $limit: 25_001 }], streamed)).body.error).toBe(
      'limit 25001 exceeds maximum allowed limit of 25000 for streaming',
    )
  })

  test('a leading $match leaves other rows unread', async () => {
    // SQLite reads this JSON5, and JSON.parse does not.
    using database = new DatabaseSync(join(plant.agentDir, 'components/events/records.sqlite'), { timeout: 5000 })
    database.exec(`INSERT INTO records VALUES ('odd', 1, '', '', NULL, '{n: -1}')`)
    expect((await aggregate([{ $match: { n: { $gt: 29_998 } } }, { $count: 'n' }], 'events')).body).toEqual([{ n: 2 }])
    expect((await aggregate([{ $count: 'n' }], 'events')).status).toBe(400)
    database.exec(`DELETE FROM records WHERE uuid = 'odd'`)
  })
})

describe('versions', () => {
  const notes = (version, spec = {}) => ({
    'notes.yaml': resource('Component', 'notes', {
      functions: functionsOf({ inner: `return ${version}`, outer: 'return inner({})' }),
      ...spec,
    }),
  })
  const total = async () => (await callComponent(plant, 'notes/models')).body.total

  test('a new version takes over with no failed request', async () => {
    await plant.apply(notes(1))
    const seen = new Set()
    const ask = async () => {
      while (!seen.has(2)) seen.add((await callComponent(plant, 'notes/function/outer', {})).body)
    }
    await Promise.all([ask(), ask(), ask(), plant.apply(notes(2))])
    expect(seen).toEqual(new Set([1, 2]))
  })

  test('deleting keeps the records unless the policy says otherwise', async () => {
    await callComponent(plant, 'notes/models', {})
    for (const expected of [1, 0]) {
      await plant.save({ 'notes.yaml': null })
      await expect.poll(total).toBeUndefined()
      await plant.apply(notes(2, { deletionPolicy: 'Delete' }))
      expect(await total()).toBe(expected)
    }
  })
})

test("in a Machine, $sdk has the Machine's permissions and not the caller's", async () => {
  const source = `
    const platform = new ($sdk.version('0.10').Platform)()
    route('GET', 'users', async () => new RouteResult((await platform.users().find()).items))
    route('GET', 'orders', async () => new RouteResult(await platform.component('orders').find()))`
  await plant.apply({ 'desk.yaml': resource('Machine', 'desk', { source, permissions: ['manage base_users'] }) })
  const asAdmin = { token: plant.endpoints.adminToken }
  expect((await callMachine(plant, 'desk', 'users')).body).toEqual([{ uuid: 'clerk', name: 'clerk', roles: [] }])
  expect((await callMachine(plant, 'desk', 'orders', asAdmin)).body.error).toContain(
    'Machine/desk lacks the permission',
  )
})
