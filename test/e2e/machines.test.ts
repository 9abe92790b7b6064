import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import sharp from 'sharp'
import { FormData } from 'undici'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { resource } from '../support/control-project.ts'
import { manifests, secret } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { answerOf, callMachine, filesIn, serveOnLoopback } from '../support/workloads.ts'

const source = `
  route(['GET', 'POST'], 'echo/:id', async (req: ProcessedRequest) => {
    const { method, params, query, body, headers } = req
    return new RouteResult({ method, params, query, body, agent: headers['x-agent'], token: headers.authorization }, 201, { 'X-Id': params.id })
  })
  route('GET', 'echo/fixed', async () => new RouteResult('fixed'))
  route('GET', 'about', async () => new RouteResult({ environment, variables, key: await getSecret('key').catch(() => null), all: await storage.getAll() }))
  route('POST', 'store/:key', async (req) => void (await storage.setValue(req.params.key, req.body)))
  route('POST', 'keep', async (req) => void (await storage.setValue('file', req.body.files.kept)))
  route('GET', 'kept', async () => new RouteResult(await storage.getValue('file')))
  route('DELETE', 'kept', async () => void (await storage.removeValue('file')))
  route('GET', 'types', async () => {
    await storage.setValue('typed', { at: new Date(5), big: 2n ** 63n, bytes: new Uint8Array([1]) })
    const { at, big, bytes } = await storage.getValue('typed')
    await storage.removeValue('typed')
    return new RouteResult([at.getTime(), String(big), bytes[0], typeof (await storage.getValue('typed'))])
  })
  route('POST', 'sql', async (req) => new RouteResult(await database.query(req.body.sql, req.body.parameters)))
  route('POST', 'fetch', async (req) => new RouteResult(await fetch(req.context, req.body.url, req.body.options)))
  route('POST', 'forward', async (req) => {
    const file = await base64ToBlob(req.context, base64Encode('grüß'), 'text/csv', 'a.csv')
    const body = req.body.as === 'multipart' ? new FormData({ note: 'x', file }) : createUrlEncodedForm({ note: 'a&b' })
    return new RouteResult((await fetch(req.context, req.body.url, { method: 'POST', body })).body)
  })
  route('POST', 'thumbnail', async (req) => new RouteResult(await (await sharp(req.context, req.body)).resize(4).grayscale().png().toBlob()))
  route('GET', 'private', (req) => basicAuthorization(req, 'Line A', [{ username: 'op', password: 'pw' }], async (_req, name) => new RouteResult({ name })))
  route('GET', 'wrong', async () => ({ plain: true }))
`
const versioned = (version, spec = {}) =>
  resource('Machine', 'versioned', {
    ...spec,
    source: `
      bootstrap(async () => {
        await new Promise((resolve) => setTimeout(resolve, 100))
        if (${version} < 0) throw new Error('no luck')
        await storage.setValue('started ${version}', (await fetch(machineContext, 'http://localhost/version')).body)
      })
      onDispose(() => storage.setValue('stopped ${version}', true))
      route('GET', 'version', async () => new RouteResult(await new Promise((resolve) => setTimeout(resolve, 5, ${version}))))
      route('GET', 'all', async () => new RouteResult(await storage.getAll()))`,
  })

let plant: Plant
let peer: Awaited<ReturnType<typeof serveOnLoopback>>
const shop = (route, request?) => callMachine(plant, 'shop', route, request)
const sql = (text, parameters?) => shop('sql', { json: { sql: text, parameters } })

beforeAll(async () => {
  peer = await serveOnLoopback(async (request, response) => {
    const body = await buffer(request)
    const form = await new Response(body, { headers: request.headers as never }).formData()
    const fields = await Promise.all(
      [...form].map(async ([name, value]) => [
        name,
        typeof value === 'string' ? value : [value.name, await value.text()],
      ]),
    )
    response.setHeader('content-type', 'application/json').end(JSON.stringify(fields))
  })
  const environments = {
    production: { variables: { line: 'A' }, secrets: { key: { name: 'keys', key: 'key' } } },
    development: { variables: { line: 'test' } },
    sandbox: {},
  }
  const main = manifests(
    secret('keys', { key: 'very secret' }),
    resource('Machine', 'shop', {
      source,
      environments,
      network: { allow: [peer.host] },
      limits: { blobMb: 1, storageMb: 1 },
    }),
    resource('Machine', 'clock', {
      source: `
        const runs = { quick: 0, once: 0 }
        bootstrap(() => {
          cron.addJob('quick', '* * * * * *', async () => { runs.quick++; throw new Error('a job that fails runs again') })
          cron.addJob('once', '* * * * * *', async () => { runs.once++; cron.removeJob('once') })
        })
        route('GET', 'runs', async () => new RouteResult(runs))`,
    }),
  )
  plant = await startPlant({ manifests: { 'main.yaml': main, 'versioned.yaml': manifests(versioned(1)) } })
})
afterAll(async () => {
  peer.close()
  await plant?.stop()
})

describe('routes', () => {
  test('a route has parameters, a query, headers and several methods', async () => {
    expect(await shop('echo/a%20b?n=1', { json: { x: 1 }, headers: { 'X-Agent': 'hmi' } })).toEqual({
      status: 201,
      body: { method: 'POST', params: { id: 'a b' }, query: { n: '1' }, body: { x: 1 }, agent: 'hmi' },
    })
    expect((await shop('echo/fixed')).body).toBe('fixed')
    expect((await shop('echo/1', { method: 'PUT' })).status).toBe(405)
    expect((await shop('nothing')).status).toBe(404)
  })

  test("users' text stays within its header, and a token of the node stays from the code", async () => {
    const response = await plant.fetch('/v1/machine/shop/production/call/echo/a%0D%0Ax-evil:%201')
    expect([response.headers.get('x-id'), response.headers.get('x-evil')]).toEqual(['a%0D%0Ax-evil: 1', null])
    expect(await response.json()).not.toHaveProperty('token')
  })

  test('a form is under body.data, and bad JSON is refused', async () => {
    expect((await shop('echo/1', { method: 'POST', body: new URLSearchParams({ name: 'Zoë' }) })).body.body).toEqual({
      data: { name: 'Zoë' },
    })
    expect(
      (await shop('echo/1', { method: 'POST', body: '{', headers: { 'content-type': 'application/json' } })).status,
    ).toBe(400)
  })

  test('a result that is no RouteResult is explained', async () => {
    expect(await shop('wrong')).toMatchObject({ status: 500, body: { error: expect.stringContaining('RouteResult') } })
  })

  test('basicAuthorization asks for the password', async () => {
    const login = (text) => ({ headers: { authorization: `Basic ${btoa(text)}` } })
    const refused = await plant.fetch('/v1/machine/shop/production/call/private', { token: null, ...login('op:other') })
    expect([refused.status, refused.headers.get('www-authenticate')]).toEqual([
      401,
      'Basic realm="Line A", charset="UTF-8"',
    ])
    expect((await shop('private', login('op:pw'))).body).toEqual({ name: 'op' })
  })

  test.each([
    ['a JSON body over 4 MB', { json: 'x'.repeat(4 * 2 ** 20) }, 413],
    ['JSON nested over 100 levels', { json: JSON.parse('['.repeat(101) + ']'.repeat(101)) }, 400],
    ['a file over blobMb', { method: 'POST', body: new Blob([Buffer.alloc(2 ** 20 + 1)], { type: 'image/png' }) }, 413],
    [
      'a form of over 1000 parts',
      {
        method: 'POST',
        body: Array.from({ length: 1001 }).reduce((form: FormData) => (form.append('a', '1'), form), new FormData()),
      },
      413,
    ],
  ])('%s is refused', async (_name, request, status) => {
    expect((await shop('echo/1', request)).status).toBe(status)
  })
})

describe('data', () => {
  test('the three environments keep their variables, secrets and data apart', async () => {
    const call = (environment, route, request = {}) =>
      answerOf(plant.fetch(`/v1/machine/shop/${environment}/call/${route}`, request))
    await call('development', 'store/note', { json: { n: 1 } })
    await call('development', 'sql', { json: { sql: 'CREATE TABLE only_here (a)' } })
    expect((await call('development', 'about')).body).toEqual({
      environment: 'development',
      variables: { line: 'test' },
      key: null,
      all: { note: { n: 1 } },
    })
    expect((await call('production', 'about')).body).toEqual({
      environment: 'production',
      variables: { line: 'A' },
      key: 'very secret',
      all: {},
    })
    expect((await call('sandbox', 'about')).body.all).toEqual({})
    expect((await sql('SELECT * FROM only_here')).body.error).toBe('no such table: only_here')
  })

  test('storage gives back what it was given', async () => {
    expect((await shop('types')).body).toEqual([5, '9223372036854775808', 1, 'undefined'])
  })

  test("a request's blobs are freed after it, unless they are stored", async () => {
    const blobs = () => filesIn(join(plant.agentDir, 'machines/shop/production/blobs'))
    const form = new FormData()
    form.append('kept', new Blob(['one'], { type: 'text/csv' }), 'kept.csv')
    form.append('dropped', new Blob(['two']), 'dropped.csv')
    await shop('keep', { method: 'POST', body: form })
    await expect.poll(blobs).toHaveLength(1)
    expect((await shop('kept')).body).toBe('one')
    await shop('kept', { method: 'DELETE' })
    await expect.poll(blobs).toEqual([])
  })

  test('parameters of a query stay values', async () => {
    const text = "'); DROP TABLE logs; --"
    await sql('CREATE TABLE logs (text, n); CREATE INDEX by_n ON logs (n); -- done')
    await sql('INSERT INTO logs VALUES (?, ?)', [text, 3])
    expect((await sql('SELECT * FROM logs WHERE n = :n', { n: 3 })).body).toEqual([{ text, n: 3 }])
  })

  test('storage and the database keep to storageMb, and stay usable', async () => {
    expect((await sql('INSERT INTO logs VALUES (zeroblob(2000000), 1)')).body.error).toContain('limits.storageMb')
    expect((await shop('store/large', { json: 'x'.repeat(2_000_000) })).body.error).toContain('limits.storageMb')
    expect((await sql('SELECT count(*) AS n FROM logs')).body).toEqual([{ n: 1 }])
    expect((await shop('types')).status).toBe(200)
  })

  test('a result over 16 MB is refused', async () => {
    expect((await sql('SELECT zeroblob(17000000)')).body.error).toContain('16 MB')
  })
})

describe('fetch, images and cron', () => {
  test('localhost is the Machine itself, and hosted-machines any other', async () => {
    const { uid } = (await plant.get('Machine', 'shop')).metadata
    const options = { method: 'POST', body: JSON.stringify({ a: 1 }) }
    expect((await shop('fetch', { json: { url: 'http://localhost/echo/7', options } })).body).toMatchObject({
      status: 201,
      body: { body: { a: 1 } },
      headers: { 'x-id': '7' },
    })
    expect(
      (await shop('fetch', { json: { url: `http://hosted-machines/${uid}/sandbox/about` } })).body.body.environment,
    ).toBe('sandbox')
  })

  test('forms reach another server as forms', async () => {
    expect((await shop('forward', { json: { url: peer.url, as: 'multipart' } })).body).toEqual([
      ['note', 'x'],
      ['file', ['a.csv', 'grüß']],
    ])
    expect((await shop('forward', { json: { url: peer.url } })).body).toEqual([['note', 'a&b']])
  })

  test('sharp changes an image, and reads no SVG', async () => {
    const post = (bytes) =>
      plant.fetch('/v1/machine/shop/production/call/thumbnail', {
        method: 'POST',
        body: new Blob([bytes], { type: 'image/png' }),
      })
    const response = await post(
      await sharp({ create: { width: 16, height: 8, channels: 3, background: 'red' } })
        .png()
        .toBuffer(),
    )
    const { data, info } = await sharp(await response.arrayBuffer())
      .toColourspace('srgb')
      .raw()
      .toBuffer({ resolveWithObject: true })
    expect([response.headers.get('content-type'), info.width, info.height, data[0]]).toEqual([
      'image/png',
      4,
      2,
      data[1],
    ])
    expect(
      (await answerOf(post('<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'))).body.error,
    ).toContain('unsupported image format')
  })

  test('cron jobs run until they are removed', async () => {
    await expect.poll(async () => (await callMachine(plant, 'clock', 'runs')).body.quick).toBeGreaterThan(2)
    expect((await callMachine(plant, 'clock', 'runs')).body.once).toBe(1)
  })
})

describe('versions', () => {
  const call = (route) => callMachine(plant, 'versioned', route)

  test('a new version takes over with no failed request', async () => {
    const seen = new Set<string>()
    const ask = async () => {
      while (!seen.has('200 3'))
        seen.add(await call('version').then(({ status, body }) => `${status} ${JSON.stringify(body)}`))
    }
    const clients = Promise.all([ask(), ask(), ask()])
    for (const version of [2, 3]) await plant.apply({ 'versioned.yaml': manifests(versioned(version)) })
    await clients
    expect([...seen].sort()).toEqual(['200 1', '200 2', '200 3'])
    await expect
      .poll(async () => (await call('all')).body)
      .toEqual({ 'started 1': 1, 'started 2': 2, 'started 3': 3, 'stopped 1': true, 'stopped 2': true })
  })

  test('one that does not compile or start leaves the old one serving, and says why', async () => {
    expect(await plant.save({ 'versioned.yaml': manifests(versioned('(')) })).toMatch(/versioned\.yaml:\d+/)
    await plant.save({ 'versioned.yaml': manifests(versioned(-1)) })
    await expect
      .poll(() => plant.condition('Machine', 'versioned'))
      .toMatchObject({ reason: 'BootstrapFailed', message: expect.stringContaining('Error: no luck (line 4)') })
    expect((await call('version')).body).toBe(3)
  })

  test('deleting keeps the data unless the policy says otherwise', async () => {
    const remove = async () => {
      await plant.save({ 'versioned.yaml': null })
      await expect.poll(async () => (await call('all')).status).toBe(404)
    }
    await remove()
    await plant.apply({ 'versioned.yaml': manifests(versioned(4, { deletionPolicy: 'Delete' })) })
    expect((await call('all')).body).toMatchObject({ 'started 1': 1, 'stopped 3': true })
    await remove()
    await expect.poll(() => existsSync(join(plant.agentDir, 'machines/versioned'))).toBe(false)
  })
})
