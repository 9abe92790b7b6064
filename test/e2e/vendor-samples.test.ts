import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { text as textOf } from 'node:stream/consumers'
import sharp from 'sharp'
import { FormData } from 'undici'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { resource } from '../support/control-project.ts'
import { manifests } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { hasShared, shared } from '../support/shared-files.ts'
import { answerOf, callComponent, callFunction, callMachine, serveOnLoopback } from '../support/workloads.ts'

// The code samples of the platforms that Machines, Functions, Components and Forge apps follow, cut from their manuals.
// Two things are changed: hosts on the internet become the test's own server, and the Machine manual, which has lost
// its line breaks, gets them back. Samples that import "@ptkl/sdk" are for a client outside the platform; those that
// are run here lose that line and get the same classes from $sdk.

const folder = join(shared, 'reference/seeds')
const manual = (number) =>
  readFileSync(
    join(
      folder,
      readdirSync(folder).find((name) => name.startsWith(number)),
    ),
    'utf8',
  )

/** From `first` up to the next `after`. */
function cut(number, first, after) {
  const text = manual(number)
  const start = text.indexOf(first)
  const end = text.indexOf(after, start + first.length)
  if (start < 0 || end < 0) throw new Error(`the manual has no sample from ${first} to ${after}`)
  return text.slice(start, end)
}

describe.skipIf(!hasShared)('samples of the manuals', () => {
  let plant: Plant
  let peer: Awaited<ReturnType<typeof serveOnLoopback>>
  const withSdk = (code) => `const { Component, Functions } = $sdk.version('0.9')\n${code}`

  function machines() {
    const sample = (first) =>
      cut('000', first, '\n')
        .replaceAll(
          / (?=const |return |if \(|console\.|route\(|bootstrap\(|onDispose\(|formData\.|await storage|\}\);)/g,
          '\n',
        )
        .replaceAll(/https:\/\/\w+\.example\.com/g, peer.url)
    const inRoute = (code, result) => `route('GET', 'run', async ({ context: callContext }) => {
      const blobReference = await base64ToBlob(callContext, 'YQ==')\n${code}\nreturn new RouteResult(${result}) })`
    const sources = {
      first: sample('// Bootstrap function for'),
      store: sample('// Bootstrap initialization'),
      methods: sample("// Expose callable functions route(['GET', 'POST']"),
      params: `${sample("// Expose callable functions route(['POST']")}\nroute('GET', 'all', async () => new RouteResult(await storage.getAll()))`,
      page: sample("route(['GET', 'POST'], 'home', async function serveUi"),
      cron: sample('async function scheduled()'),
      image: sample("route('GET', 'image'"),
      base64: sample('// Encode/decode UTF-8'),
      upload: sample('// Example usage in callback'),
      basic: sample("route(['GET'], 'endpoint', async function(req: ProcessedRequest) { return basic"),
      // It reads a form from a GET request, which has none; and the manual's next heading and fence ran into its line.
      form: sample("route(['GET'], 'endpoint', async function(req: ProcessedRequest) { const body")
        .split(' SqlLite')[0]
        .replace('GET', 'POST'),
      // It counts a table that it does not create.
      sql: `await database.query('CREATE TABLE logs (a)')\n${sample('bootstrap(async () => { // Count')}`,
      multipart: inRoute(sample('// Create form data with'), 'response.body'),
      storage: inRoute(sample('// Store data await'), '[data, allData, await storage.getAll()]'),
      encoded: inRoute(sample('const urlEncodedData').replace('await fetch', 'const sent = await fetch'), 'sent.body'),
    }
    const spec = {
      environments: { production: { variables: { imageUrl: `${peer.url}/image` } } },
      network: { allow: [peer.host] },
    }
    return Object.entries(sources).map(([name, source]) => resource('Machine', name, { ...spec, source }))
  }

  function functions() {
    const { settings, dev_version, public_version } = JSON.parse(cut('001', '{\n"settings"', 'import'))
    const env = JSON.parse(cut('001', '{\n"env_variables"', 'These are')).env_variables
    return Object.entries({
      full: { source: cut('001', '// Validate input', 'Running a Function') },
      responses: { source: cut('001', '// JSON response with', 'Execution Context') },
      input: { source: `${cut('001', '// Read JSON body', 'Environment &')}return { email, page, source }` },
      env: { env, source: `${cut('001', '// Per-function env var', 'Versioning')}return apiKey` },
      signed: { ...JSON.parse(cut('001', '{\n"signature"', 'The signature is')), source: 'return { net: 1 }' },
      versions: {
        versions: settings.map(({ version, expr }) => ({ version, source: expr })),
        devVersion: dev_version,
        publicVersion: public_version,
      },
      thrown: { source: cut('001', '// The runtime catches', 'For structured') },
      welcome: { name: 'send_welcome_email', public: { enabled: true }, source: 'return "sent"' },
      sign: {
        source: withSdk(`${cut('001', 'const functions = new Functions()\nconst { data }', 'Note')}return data`),
      },
      list: {
        source: withSdk(
          `${cut('001', 'const functions = new Functions()\nconst list', 'Signature')}return [list.length, fn.public]`,
        ),
      },
      buffered: {
        source: `const client = new ($sdk.version('0.10').Platform)()\n${cut('003', "const component = client.component('orders')", 'Streaming Mode')}`,
      },
      streamed: {
        source: `const client = new ($sdk.version('0.10').Platform)()\n${cut('003', "const component = client.component('events')", 'When to use')}`,
      },
    }).map(([name, spec]) => resource('Function', name, spec))
  }

  function components() {
    const defined = JSON.parse(cut('002', '{\n  "functions"', 'Calling Functions')).functions
    const sources = {
      ...Object.fromEntries(defined.map(({ name, expr }) => [name, expr])),
      apply_discount: 'return $input.total.total * (1 - $input.discount)',
      shared: `${cut('002', '// If the component has', 'Execution Context')}return discounted`,
      nested: withSdk(
        `${cut('002', 'const orders = new Component("orders")\nconst result = await orders.function("calculate_total", {\n  items: $input', 'Functions defined')}return result`,
      ),
      context: `${cut('002', '// Access the input data', '\nSDK')}return [orderId, apiKey]`,
      // As printed it declares `models` twice, so each form runs alone.
      dates: withSdk(
        `const orders = new Component('orders')\n${cut('002', '// Both forms work', '// or with')}return models`,
      ),
      cast: withSdk(
        `const orders = new Component('orders')\n${cut('002', 'const { models } = await orders.find({\n    $aggregate', 'Note')}return models.length`,
      ),
      utilities: `${cut('002', '// Group items by', 'Security &')}return [grouped, formatted, greeting]`,
      security: `${cut('002', '// Hash a password', 'IDL Validation')}return [bcrypt.compare('pw', hashed), jwt.decode(token).role, checksum.length]`,
      logs: cut('002', 'console.log("Processing order:"', '\ndebug'),
      chained: cut('002', 'throw new RuntimeError("Payment', 'Standard Errors'),
    }
    const config = { live: { api_key: 'k', jwt_secret: 's' } }
    return [
      resource('Component', 'orders', {
        config,
        functions: Object.entries(sources).map(([name, source]) => ({ name, source })),
      }),
      ...['users', 'customers', 'events', 'products'].map((name) => resource('Component', name, {})),
      resource('Component', 'settings', { name: 'app_settings' }),
    ]
  }

  function apps() {
    const script = (heading, after) => cut('005', heading, after).replace(/^[^]*?(?=const platform)/, '')
    const app = (name, scripts) =>
      resource('App', name, {
        grantedPermissions: ['manage base_components'],
        bundle: {
          files: {
            'manifest.json': JSON.stringify({
              ...JSON.parse(cut('005', '{\n  "name"', 'Both fields')),
              install_permissions: ['manage base_components'],
            }),
            ...scripts,
          },
        },
      })
    return [
      app('tracking', {
        'scripts/install.js': script('Install Script — Setting Up', 'Uninstall Script —'),
        'scripts/uninstall.js': script('Uninstall Script —', 'Install Script — Seeding'),
      }),
      app('defaults', { 'scripts/install.js': script('Install Script — Seeding', 'App Status') }),
    ]
  }

  beforeAll(async () => {
    const image = await sharp({ create: { width: 2, height: 2, channels: 3, background: 'red' } })
      .png()
      .toBuffer()
    peer = await serveOnLoopback(async (request, response) => {
      if (request.url === '/image') response.setHeader('content-type', 'image/png').end(image)
      else response.setHeader('content-type', 'text/plain').end(await textOf(request))
    })
    const settings = resource('Function', 'extensions', {
      source: withSdk(
        `return (await new Component('products').settings()).settings.extensions.map(({ name }) => name)`,
      ),
    })
    plant = await startPlant({
      manifests: {
        'plant.yaml': manifests(...machines(), ...functions(), ...components(), settings),
        'apps.yaml': manifests(...apps()),
      },
    })
  })
  afterAll(async () => {
    peer?.close()
    await plant?.stop()
  })

  test('Machines', async () => {
    const call = async (name, route, request?) => (await callMachine(plant, name, route, request)).body
    const form = new FormData()
    form.append('document', new Blob(['hello'], { type: 'text/plain' }), 'a.txt')
    for (const [name, method] of [
      ['first', 'POST'],
      ['store', 'GET'],
    ]) {
      await call(name, 'setValue', { json: { data: 7 } })
      expect(await call(name, 'getValue', { method })).toEqual({ data: 7 })
    }
    expect(await call('methods', 'home')).toEqual({ success: true })
    await call('params', 'entity/pump', { json: { value: 1 } })
    expect(await call('params', 'all')).toEqual({ entities: { pump: 1 } })
    expect(await call('page', 'home')).toContain('<h1>Hello undefined</h1>')
    expect((await plant.fetch('/v1/machine/image/production/call/image')).headers.get('content-type')).toBe('image/png')
    expect(await call('base64', 'processFile', { method: 'POST', body: form })).toEqual({
      filename: 'a.txt',
      size: 5,
      data: 'aGVsbG8=',
    })
    expect(await call('base64', 'saveBase64File', { json: { base64Data: 'aGk=' } })).toMatchObject({
      success: true,
      size: 2,
    })
    expect(await call('upload', 'uploadFile', { method: 'POST', body: form })).toMatchObject({
      uploaded: true,
      result: expect.stringContaining('hello'),
    })
    expect(await call('basic', 'endpoint', { headers: { authorization: `Basic ${btoa('test:test')}` } })).toMatchObject(
      { count: 123 },
    )
    expect(await call('multipart', 'run')).toContain('john@example.com')
    expect(await call('encoded', 'run')).toBe('username=john&password=secret')
    expect(await call('storage', 'run')).toEqual([{ some: 'data' }, { key: { some: 'data' } }, {}])
    await call('form', 'endpoint', { method: 'POST', body: new URLSearchParams({ username: 'a', password: 'b' }) })
    expect((await plant.cli('logs')).stdout).toMatch(/Total log entries: 0[^]*Machine\/form production: a b/)
  })

  test('Functions', async () => {
    const call = async (name, json?, request?) => (await callFunction(plant, name, json, request)).body
    const statuses = []
    for (const json of [{}, { email: 'a@example.com' }, { email: 'a@example.com' }])
      statuses.push((await callFunction(plant, 'full', json)).status)
    expect(statuses).toEqual([400, 201, 409])
    expect(await callFunction(plant, 'responses')).toMatchObject({ status: 422, body: { error: 'Validation failed' } })
    expect(await call('input?page=3', { email: 'e' }, { headers: { 'X-Func-Source': 's' } })).toEqual({
      email: 'e',
      page: '3',
      source: 's',
    })
    expect(await call('env')).toBe('sk_live_...')
    expect(await call('signed', { amount: 1 })).toMatchObject({ field: 'currency' })
    expect([await call('versions'), await call('versions', {}, { headers: { 'x-env': 'dev' } })]).toEqual([
      { v: '0.1.0' },
      { v: '0.2.0' },
    ])
    expect(await call('thrown')).toEqual({ error: 'Something went wrong' })
    expect((await answerOf(plant.fetch(await call('sign'), { token: null }))).body).toBe('sent')
    expect(await call('list')).toEqual([13, true])
  })

  test('Components and aggregation', async () => {
    const call = async (name, data = {}, options?) =>
      (await callComponent(plant, `orders/function/${name}`, { data, options })).body
    const { data } = JSON.parse(cut('002', '{\n  "data": {\n    "items"', 'Response:'))
    const { uuid } = (await callComponent(plant, 'customers/models', { name: 'Ada', email: 'a@example.com' })).body
    await callComponent(plant, 'orders/models', { status: 'completed', customer_id: 'cust_001', amount: 15_200 })
    await callComponent(plant, 'events/models', { type: 'page_view', page: '/' })
    for (const name of ['calculate_total', 'nested'])
      expect(await call(name, data)).toEqual({ total: 55, item_count: 2 })
    expect(await call('enrich_customer', { customer_id: uuid })).toEqual({ name: 'Ada', email: 'a@example.com' })
    expect(await call('shared', data)).toBe(49.5)
    expect(await call('context', { order_id: 1 })).toEqual([1, 'k'])
    expect([await call('dates'), await call('cast')]).toEqual([[], 1])
    expect(await call('utilities', { items: [{ category: 'a' }], date: '2025-01-02', customer_name: 'Bo' })).toEqual([
      { a: [{ category: 'a' }] },
      'January 2nd 2025',
      'Hello, Bo!',
    ])
    expect(await call('security', { password: 'pw', data: {} })).toEqual([true, 'admin', 64])
    expect((await call('logs', { order_id: 1, items: [] }, { include_logs: true })).logs).toEqual([
      'Processing order: 1',
      'Items count: 0',
    ])
    expect((await call('chained')).data).toEqual({ provider: 'stripe', error_code: 'card_declined' })
    expect(
      (
        await callComponent(
          plant,
          'orders/function/logs',
          JSON.parse(cut('002', '{\n  "data": { "order_id"', 'Option Type')),
        )
      ).body.response,
    ).toEqual({ override: true })

    // The manual's answer calls the key customer_id, which its pipeline never does.
    const pipeline = JSON.parse(cut('003', `-d '[`, `'`).slice(4))
    expect((await callComponent(plant, 'orders/aggregate', pipeline)).body).toEqual([
      { _id: 'cust_001', total: 15_200 },
    ])
    const logsOf = async (name) =>
      (await callFunction(plant, name, {}, { headers: { 'x-debug': 'true' } })).body._debug.logs
    expect(await logsOf('buffered')).toEqual(['[{"_id":"cust_001","total":15200}]'])
    expect(await logsOf('streamed')).toEqual(['Received: {"_id":"/","views":1}', 'Stream complete'])
  })

  test('lifecycle scripts', async () => {
    expect((await callFunction(plant, 'extensions')).body).toEqual(['my_app_tracking'])
    expect((await callComponent(plant, 'app_settings/models')).body.items).toMatchObject([{ app_id: 'my-app' }])
    await plant.save({ 'apps.yaml': null })
    await expect.poll(async () => (await callFunction(plant, 'extensions')).body).toEqual([])
  })
})
