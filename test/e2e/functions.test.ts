import { once } from 'node:events'
import { join } from 'node:path'
import { FormData } from 'undici'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { spawnEdgewright } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { user } from '../support/logins.ts'
import { manifests, secret } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { answerOf, as, callFunction, filesIn, valve } from '../support/workloads.ts'

const fn = (name, source, spec = {}) => resource('Function', name, { source, ...spec })
const keyRef = (key) => ({ name: 'keys', key })

const declared = manifests(
  secret('keys', { live: 'sk-live-123', shared: 'shared-secret' }),
  resource('EdgeNode', 'local', { globalEnv: { SITE: 'north' }, globalSecretEnv: { SHARED: keyRef('shared') } }),
  ...user('runner', { permissions: ['run function::to_litres', 'run function::count_notes'] }),
  ...user('robot', { permissions: ['read component::notes'] }),
  ...valve,
  resource('Component', 'notes', {}),
  resource('Function', 'versions', {
    tag: 'v',
    versions: ['0.1.0', '0.2.0'].map((version) => ({
      version,
      source: `response.json({ version: '${version}', env: $env, current: $currentEnv, global: $globalEnv, by: $initiator?.name })`,
    })),
    publicVersion: '0.1.0',
    devVersion: '0.2.0',
    env: { dev: { KEY: 'test' } },
    secretEnv: { public: { KEY: keyRef('live') } },
    public: { enabled: true },
  }),
  fn('to-litres', 'response.json({ litres: $input.body.broken ? "much" : $input.body.percent * 20 })', {
    name: 'to_litres',
    signature: {
      input: { percent: { type: 'number', required: true } },
      output: { type: 'object', fields: { litres: { type: 'number' } } },
    },
  }),
  fn(
    'echo',
    `return { ...$input, files: await Promise.all($input.files.map(async (file) => [file.key, file.filename, file.size, await file.text()])) }`,
  ),
  fn('reply', 'const { method, value, status = 200 } = $input.body; response.status(status)[method](value)'),
  fn(
    'noisy',
    `console.log('key', $env.KEY, { n: 1 })\ndebug.add({ step: 1 })\nif ($input.body.fail) throw new Error('failed with ' + $env.KEY)\nconsole.warn('two\\nlines \\x1b[31m')\nreturn { done: true }`,
    {
      secretEnv: { public: { KEY: keyRef('live') } },
    },
  ),
  fn('count-notes', `return (await new ($sdk.version('0.9').Component)('notes').find()).total`, {
    name: 'count_notes',
    public: { enabled: true, apiUser: 'robot' },
  }),
  fn(
    'nest',
    `const { left } = $input.body; return left === 0 ? 'bottom' : new ($sdk.version('0.9').Functions)().invoke('nest', { left: left - 1 })`,
  ),
  fn(
    'valve',
    `const { write, read } = $input.body; if (write) await plc.write(write); return { value: await plc.read(read) }`,
    {
      plcAccess: { read: ['Valve1.*'], write: ['Valve1.Setpoint'] },
    },
  ),
  fn(
    'libraries',
    `
    const token = jwt.sign({ id: 7 }, 'key', { expiresIn: '1h' })
    return {
      grouped: _.groupBy([1, 2, 3], (n) => n % 2),
      cloned: _.cloneDeep({ a: [new Date(0)] }),
      day: moment.utc('2025-03-01').subtract(1, 'day').format('MMMM Do YYYY'),
      page: handlebars.compile('{{#each all}}<{{this}}>{{/each}}')({ all: ['a&b'] }),
      hex: Buffer.from('hé').toString('hex'),
      hash: crypto.hash('abc'),
      secret: crypto.decrypt(crypto.encrypt('plain', 'key'), 'key'),
      matches: await bcrypt.compare('pw', await bcrypt.hash('pw', await bcrypt.genSalt(4))),
      id: jwt.verify(token, 'key').id,
    }`,
  ),
  fn('plain', `return ['_', 'moment', 'Buffer', 'crypto', 'jwt', 'bcrypt'].filter((name) => name in globalThis)`),
)

let plant: Plant
beforeAll(async () => void (plant = await startPlant({ manifests: declared })))
afterAll(() => plant.stop())

describe('calls', () => {
  test('each pointer has its version and its values', async () => {
    const shared = { global: { SITE: 'north', SHARED: 'shared-secret' }, by: 'admin' }
    expect((await callFunction(plant, 'versions')).body).toEqual({
      version: '0.1.0',
      env: { KEY: 'sk-live-123' },
      current: 'public',
      ...shared,
    })
    expect((await callFunction(plant, 'versions', {}, { headers: { 'x-env': 'dev' } })).body).toEqual({
      version: '0.2.0',
      env: { KEY: 'test' },
      current: 'dev',
      ...shared,
    })
  })

  test('a Function is found by its name, tag or uid', async () => {
    const { uid } = (await plant.get('Function', 'versions')).metadata
    for (const ref of ['v', uid]) expect((await callFunction(plant, ref)).body.version).toBe('0.1.0')
    expect((await callFunction(plant, 'missing')).status).toBe(404)
  })

  test('input and output are checked against the signature', async () => {
    expect(await callFunction(plant, 'to_litres', { percent: 2, extra: 1 })).toEqual({
      status: 200,
      body: { litres: 40 },
    })
    expect(await callFunction(plant, 'to_litres', { percent: '2' })).toEqual({
      status: 400,
      body: { error: 'IDL_VALIDATION_FAILED', field: 'percent', expected: 'number', received: 'string' },
    })
    expect(await callFunction(plant, 'to_litres', { percent: 2, broken: true })).toMatchObject({
      status: 500,
      body: { field: 'litres' },
    })
  })

  test('$input has the body, the query and only X-Func headers', async () => {
    const { body } = await callFunction(
      plant,
      'echo?page=2&tag=a&tag=b',
      { a: 1 },
      { headers: { 'x-func-source': 'mes', 'x-other': '1' } },
    )
    expect(body).toEqual({
      body: { a: 1 },
      query: { page: '2', tag: ['a', 'b'] },
      headers: { 'X-Func-Source': 'mes' },
      form_data: {},
      files: [],
    })
  })

  test('a form brings fields and files, and the files are freed', async () => {
    const form = new FormData()
    form.append('shift', 'früh')
    form.append('report', new Blob(['a;b']), 'März.csv')
    const { body } = await answerOf(plant.fetch('/v1/system/function/run/echo', { method: 'POST', body: form }))
    expect(body).toMatchObject({ form_data: { shift: 'früh' }, files: [['report', 'März.csv', 3, 'a;b']] })
    await expect.poll(() => filesIn(join(plant.agentDir, 'functions/uploads'))).toEqual([])
  })

  test.each([
    ['json', { a: 1 }, 'application/json', '{"a":1}'],
    ['send', [1], 'application/json', '[1]'],
    ['html', '<h1>é</h1>', 'text/html', '<h1>é</h1>'],
    ['xml', '<a/>', 'text/xml', '<a/>'],
    ['text', 'plain', 'text/plain', 'plain'],
  ])('response.%s sets the type and the body', async (method, value, type, text) => {
    const response = await plant.fetch('/v1/system/function/run/reply', { json: { method, value, status: 201 } })
    expect([response.status, response.headers.get('content-type').split(';')[0], await response.text()]).toEqual([
      201,
      type,
      text,
    ])
  })

  test("a redirect is a 307, and users' text stays within its header", async () => {
    const json = { method: 'redirect', value: '/next\r\nset-cookie: a=1' }
    const { status, headers } = await plant.fetch('/v1/system/function/run/reply', { json, redirect: 'manual' })
    expect([status, headers.get('location'), headers.get('set-cookie')]).toEqual([
      307,
      '/next%0D%0Aset-cookie: a=1',
      null,
    ])
  })

  test('X-Debug adds the output, also to an error, without secrets', async () => {
    const debug = { headers: { 'x-debug': 'true' } }
    expect((await callFunction(plant, 'noisy')).body).toEqual({ done: true })
    expect((await callFunction(plant, 'noisy', {}, debug)).body).toMatchObject({
      done: true,
      _debug: { debug: [{ step: 1 }] },
    })
    expect(await callFunction(plant, 'noisy', { fail: true }, debug)).toEqual({
      status: 500,
      body: { error: 'failed with [secret]', _debug: { logs: ['key [secret] {"n":1}'], debug: [{ step: 1 }] } },
    })
  })

  test('a caller needs the permission, and $sdk has no more than the caller', async () => {
    expect((await callFunction(plant, 'to_litres', { percent: 1 }, { token: null })).status).toBe(401)
    expect((await callFunction(plant, 'to_litres', { percent: 1 }, as('runner'))).status).toBe(200)
    expect((await callFunction(plant, 'echo', {}, as('runner'))).status).toBe(403)
    expect((await callFunction(plant, 'count_notes', {}, as('runner'))).body.error).toMatch(
      /runner lacks the permission "read component::notes"/,
    )
  })

  test('calls nest five deep and no further', async () => {
    expect((await callFunction(plant, 'nest', { left: 5 })).body).toBe('bottom')
    expect((await callFunction(plant, 'nest', { left: 6 })).body.error).toBe('calls are nested deeper than 5 levels')
  })

  test('plc.read and plc.write keep within plcAccess', async () => {
    await callFunction(plant, 'valve', { write: { 'Valve1.Setpoint': 42 }, read: [] })
    await expect
      .poll(async () => (await callFunction(plant, 'valve', { read: 'Valve1.Position' })).body)
      .toEqual({ value: 42 })
    expect((await callFunction(plant, 'valve', { read: 'Valve2.Position' })).body.error).toMatch(/plcAccess/)
    expect((await callFunction(plant, 'valve', { write: { 'Valve2.Setpoint': 1 } })).body.error).toMatch(/plcAccess/)
  })

  test('the libraries work, and code that names none gets none', async () => {
    expect((await callFunction(plant, 'libraries')).body).toEqual({
      grouped: { 0: [2], 1: [1, 3] },
      cloned: { a: ['1970-01-01T00:00:00.000Z'] },
      day: 'February 28th 2025',
      page: '<a&amp;b>',
      hex: '68c3a9',
      hash: 'ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad',
      secret: 'plain',
      matches: true,
      id: 7,
    })
    expect((await callFunction(plant, 'plain')).body).toEqual([])
  })
})

describe('signed URLs', () => {
  const urlOf = async (...args) => (await plant.cli('url', ...args)).stdout.trim()
  const open = (url) => answerOf(fetch(url) as never)

  test('one runs its own Function and environment, without $globalEnv or $initiator', async () => {
    const url = await urlOf('versions', '--dev')
    expect((await open(url)).body).toEqual({ version: '0.2.0', env: { KEY: 'test' }, current: 'dev' })
    expect((await open(url.replace(/versions$/, 'count_notes'))).status).toBe(403)
    expect((await open(url.replace('/public/AA', '/public/AQ'))).status).toBe(403)
  })

  test('$sdk acts as the API user, until the URL expires', async () => {
    const url = await urlOf('count_notes', '--expires', '6s')
    expect(await open(url)).toEqual({ status: 200, body: 0 })
    await expect.poll(async () => (await open(url)).status, { interval: 500 }).toBe(403)
  })

  test('a revocation holds when the manifest is applied again', async () => {
    const before = await urlOf('v')
    expect(await plant.cli('url', 'v', '--revoke')).toMatchObject({
      code: 0,
      stdout: 'Revoked every URL of Function/versions so far.\n',
    })
    expect((await open(before)).status).toBe(403)
    await plant.apply(declared.replace('KEY: test', 'KEY: other'))
    expect((await open(before)).status).toBe(403)
    expect((await open(await urlOf('v'))).status).toBe(200)
  })

  test('a Function that is not public has none', async () => {
    expect(await plant.cli('url', 'echo')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('spec.public.enabled'),
    })
  })
})

describe('edgewright logs', () => {
  test('prints lines with their source, and keeps control characters and secrets out', async () => {
    await callFunction(plant, 'noisy', { fail: true })
    await callFunction(plant, 'noisy')
    const { stdout } = await plant.cli('logs', 'fn/noisy', '--tail', '4')
    expect(stdout.replaceAll(/^\S+Z /gm, '').split('\n')).toEqual([
      'error Function/noisy public: Error: failed with [secret] (line 3)',
      'info  Function/noisy public: key [secret] {"n":1}',
      'debug Function/noisy public: {"step":1}',
      'warn  Function/noisy public: two',
      '  lines \\x1b[31m',
      '',
    ])
  })

  test('follows new lines as JSON', async () => {
    const child = spawnEdgewright(['logs', 'noisy', '-f', '--tail', '0', '-o', 'json', '--data-dir', plant.dataDir])
    let printed = ''
    child.stdout.on('data', (text) => (printed += text))
    await expect.poll(() => callFunction(plant, 'noisy').then(() => printed)).toContain('\n')
    child.kill('SIGINT')
    await once(child, 'exit')
    expect(JSON.parse(printed.split('\n')[0])).toMatchObject({ kind: 'Function', name: 'noisy', label: 'public' })
  })

  test('says so where the name is unknown', async () => {
    expect(await plant.cli('logs', 'noisey')).toMatchObject({ code: 1, stderr: expect.stringContaining('noisy') })
  })
})
