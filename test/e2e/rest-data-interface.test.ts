import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { startPlant, type Plant } from '../support/plant.ts'
import { callRest, refusal } from '../support/rest-data.ts'

const user = (name, roles) => `
apiVersion: edgewright.io/v1
kind: User
metadata: { name: ${name} }
spec: { roles: [${roles}], passwordSecretRef: { name: logins, key: password } }
---`

const users = `
apiVersion: v1
kind: Secret
metadata: { name: logins }
stringData: { password: open-sesame }
---${user('changer', 'EHmiChanger, EHmiLevel3')}${user('viewer', 'EHmiViewer')}${user('scada', 'DataChanger')}
`

const control = (morePorts = '') => `
apiVersion: edgewright.io/v1
kind: Program
metadata: { name: line }
spec:
  types:
    - { name: Limits, members: [{ name: Low, type: INT }, { name: High, type: INT }] }
  ports:${morePorts}
    - { name: Go, type: BOOL, direction: in, expose: [hmi] }
    - { name: Speed, type: REAL, direction: in, initial: 1.1, expose: [hmi] }
    - { name: Small, type: SINT, direction: in, expose: [hmi] }
    - { name: Big, type: LINT, direction: in, expose: [hmi] }
    - { name: Label, type: "STRING[20]", direction: in, expose: [hmi] }
    - { name: Parts, type: "ARRAY[1..8] OF INT", direction: in, initial: [1, 2, 3, 4, 5, 6, 7, 8], expose: [hmi] }
    - { name: Grid, type: "ARRAY[0..1, 0..1] OF INT", direction: in, initial: [[1, 2], [3, 4]], expose: [hmi] }
    - { name: Wide, type: "ARRAY[1..40000] OF LREAL", direction: in, expose: [hmi] }
    - { name: Range, type: Limits, direction: in, initial: { Low: 1, High: 9 }, expose: [hmi] }
    - { name: Up, type: DINT, direction: out, expose: [hmi] }
    - { name: Down, type: DINT, direction: out, expose: [hmi] }
    - { name: Fed, type: DINT, direction: in, expose: [hmi] }
    - { name: Left, type: DINT, direction: in, expose: [hmi] }
    - { name: Right, type: DINT, direction: in, expose: [hmi] }
    - { name: Torn, type: DINT, direction: out, expose: [hmi] }
    - { name: Hidden, type: DINT, direction: in, expose: [opcua] }
  source: |
    export function execute(io) {
      const left = io.Left
      io.Up++
      for (let index = 0; index < 5000; index++) io.Wide[index] = index
      io.Down--
      if (left !== io.Right) io.Torn++
    }
---
apiVersion: edgewright.io/v1
kind: Task
metadata: { name: main }
spec: { cycleTime: 5ms, watchdogTime: 10s, programs: [{ name: Main, program: line }] }
---
apiVersion: edgewright.io/v1
kind: PortConnection
metadata: { name: wiring }
spec: { connectors: [{ startPort: Main.Up, endPort: Main.Fed }] }
`

const pathPrefix = 'Arp.Plc.Eclr/Main.'
let plant: Plant

const call = (line: string, body?: unknown, options = {}) => callRest(plant, line, body, options)
const valuesOf = ({ variables }) => variables.map(({ value }) => value)
const read = async (paths) => valuesOf(await call(`GET api/variables?pathPrefix=${pathPrefix}&paths=${paths}`))
const write = (values, options?) =>
  call(
    'PUT api/variables',
    { pathPrefix, variables: Object.entries(values).map(([path, value]) => ({ path, value, valueType: 'Constant' })) },
    options,
  )
const nobody = { token: null }

async function logIn(username, password = 'open-sesame') {
  const { code } = await call('POST v1.2/auth/auth-token', { scope: 'variables' }, nobody)
  return call('POST v1.2/auth/access-token', { code, grant_type: 'authorization_code', username, password }, nobody)
}

beforeAll(async () => {
  plant = await startPlant({ manifests: { 'users.yaml': users, 'control.yaml': control() } })
})
afterAll(() => plant?.stop())

describe('logging in', () => {
  test('takes two steps, and answers the HMI levels', async () => {
    const first = await call('POST auth/auth-token', { scope: 'variables', state: 'x', response_type: 'code' }, nobody)
    expect(first).toMatchObject({ status: 200, expires_in: 600, state: 'x' })
    const fields = { code: first.code, grant_type: 'authorization_code', username: 'changer', password: 'open-sesame' }
    const second = await call('POST auth/access-token', fields, nobody)
    expect(second).toMatchObject({ status: 200, token_type: 'Bearer', roles: ['EHmiLevel3'], state: first.code })
    for (const authorization of [`Bearer ${second.access_token}`, second.access_token])
      expect((await write({ Go: false }, { headers: { authorization } })).status).toBe(200)
  })

  test('refuses a wrong password, a made-up code and a bad token in the shapes that clients read', async () => {
    const wrong = await logIn('changer', 'guess')
    expect(refusal(wrong)).toBe('401 auth wrongPassword')
    expect(wrong.headers.get('www-authenticate')).toContain('invalid_grant')
    const fields = {
      code: 'f'.repeat(32),
      grant_type: 'authorization_code',
      username: 'changer',
      password: 'open-sesame',
    }
    expect(refusal(await call('POST auth/access-token', fields, nobody))).toBe('401 auth invalidCode')
    for (const token of [null, '', 'a'.repeat(48)]) {
      const answer = await call('GET api/variables?paths=Main.Go', undefined, { token })
      expect(refusal(answer)).toBe('401 auth accessDenied')
      expect(answer.headers.get('www-authenticate')).toBe('Bearer realm="pxcapi", error="invalid_token"')
    }
    expect((await plant.fetch('/ehmi/data.dictionary.json', nobody)).status).toBe(401)
  })

  test('gives each role its rights', async () => {
    const [viewer, scada] = [
      { token: (await logIn('viewer')).access_token },
      { token: (await logIn('scada')).access_token },
    ]
    expect((await call('GET api/variables?paths=Main.Go', undefined, viewer)).status).toBe(200)
    expect(refusal(await write({ Go: true }, viewer))).toBe('403 auth forbidden')
    expect((await call('GET api/variables?paths=Main.Go', undefined, scada)).status).toBe(403)
  })

  test('is announced to a client that has not logged in', async () => {
    expect(await call('GET api', undefined, nobody)).toMatchObject({
      status: 200,
      apiVersion: '1.8.0.0',
      version: '1.8.0.0',
      userAuthenticationRequired: true,
    })
  })
})

describe('variables', () => {
  test.each(['api/variables', 'v1.0/variables', 'v1.1/variables/', 'v1.2/variables/', 'variables'])(
    'are read at %s',
    async (path) => {
      const answer = await call(`GET ${path}?pathPrefix=Arp.Plc.Eclr/Ma&paths=in.Speed,in.Range`)
      expect(answer.projectCRC).toBeGreaterThan(0)
      expect(answer.variables).toEqual([
        { path: 'Arp.Plc.Eclr/Main.Speed', value: 1.100000023841858 },
        { path: 'Arp.Plc.Eclr/Main.Range', value: { Low: 1, High: 9 } },
      ])
    },
  )

  test('are read by a form body that is labelled as JSON, and at their uri', async () => {
    const headers = { 'content-type': 'application/json' }
    expect(
      valuesOf(await call('POST api/variables', `pathPrefix=${pathPrefix}&paths=Range.High`, { headers })),
    ).toEqual([9])
    const [{ uri }] = (await write({ Small: 4 })).variables
    expect(valuesOf(await call(`GET ${uri.replace('/_pxc_api/', '')}`))).toEqual([4])
  })

  test('take index lists and ranges', async () => {
    expect(await read('Parts[2],Parts[2; 4],Parts[6-8],Parts[2; 4; 6-8],Parts[2, 4, 6-8],Grid[1,0]')).toEqual([
      2,
      [2, 4],
      [6, 7, 8],
      [2, 4, 6, 7, 8],
      [2, 4, 6, 7, 8],
      3,
    ])
    expect(valuesOf(await write({ 'Parts[1; 3-4]': [10, 30, 40] }))).toEqual([[10, 30, 40]])
    expect(await read('Parts')).toEqual([[10, 2, 30, 40, 5, 6, 7, 8]])
    for (const values of [[1], [1, 2, 3]]) expect((await write({ 'Parts[1; 3]': values })).status).toBe(400)
  })

  test('mark a bad or hidden name among good ones', async () => {
    const { status, variables } = await call(
      `GET api/variables?pathPrefix=${pathPrefix}&paths=Nope,Hidden,Parts[9],Range.Low`,
    )
    expect(status).toBe(200)
    expect(variables.map(({ value, error }) => error?.reason ?? value)).toEqual([...Array(3).fill('invalidNames'), 1])
    expect(refusal(await write({ Hidden: 1 }))).toBe('404 variables invalidNames')
  })

  test('are written from typed values, from text and from other variables', async () => {
    const label = '"<b>&=ü'
    expect(valuesOf(await write({ Go: 'true', Small: '-128', Label: label, Range: { High: 5 } }))).toEqual([
      true,
      -128,
      label,
      { Low: 1, High: 5 },
    ])
    const variables = [
      { path: 'Range.Low', value: 'Small', valueType: 'Variable' },
      { path: 'Go', value: false },
    ]
    await call('PUT v1.2/variables/', { pathPrefix, variables })
    expect(await read('Range.Low,Go,Label')).toEqual([-128, false, label])
  })

  test('keep every digit of a 64-bit integer', async () => {
    await call('PUT api/variables', '{"variables":[{"path":"Main.Big","value":-9223372036854775807}]}')
    expect(await read('Big')).toEqual(['-9223372036854775807'])
  })

  test('refuse a whole write if one value does not fit', async () => {
    await write({ Small: 1 })
    for (const bad of [
      { Go: 'maybe' },
      { 'Range.Low': 32_768 },
      { Speed: 1e39 },
      { Label: 'x'.repeat(21) },
      { Fed: 1 },
      { Big: 1.5 },
    ]) {
      const answer = await write({ Small: 2, ...bad })
      expect(refusal(answer)).toBe('400 variables invalidRequest')
      expect(answer.error.message).toContain(Object.keys(bad)[0])
    }
    expect(await read('Small')).toEqual([1])
  })

  test('land together, between two cycles', async () => {
    for (let value = 1; value <= 100; value++) await write({ Left: value, Right: value })
    expect(await read('Torn,Right')).toEqual([0, 100])
  })

  test('are limited in number and size for one request', async () => {
    const lists = Array(21).fill(`Parts[${Array(480).fill(1).join(';')}]`)
    for (const paths of [Array(10_001).fill('Go'), Array(4).fill('Wide'), lists])
      expect(refusal(await call('POST api/variables', { pathPrefix, paths }))).toBe('400 variables invalidRequest')
    expect((await call('POST api/variables', `paths=${'x'.repeat(4 * 1024 * 1024)}`)).status).toBe(413)
  })

  test('count against those limits also where they lead nowhere', async () => {
    const list = `Parts[${Array(480).fill(1).join()}]`
    const copies = Array(21).fill({ path: 'Go', value: `Main.${list}`, valueType: 'Variable' })
    const answers = [
      await call('POST api/variables', { pathPrefix: 'x'.repeat(1025), paths: ['Go'] }),
      await call('POST api/variables', { pathPrefix: 'Nope.', paths: Array(21).fill(list) }),
      await call('PUT api/variables', { pathPrefix, variables: copies }),
    ]
    expect(answers.map(refusal)).toEqual(Array(3).fill('400 variables invalidRequest'))
  })
})

describe('groups', () => {
  test('are registered, reused, read, summarised, listed and deleted', async () => {
    const created = await call('POST v1.2/groups/', { pathPrefix, paths: ['Speed', 'Parts[7-8]'] })
    expect(created).toMatchObject({ status: 201, variablePathPrefix: pathPrefix })
    expect(created.variables[0]).toEqual({ path: 'Speed', type: 'REAL' })
    const form = String(new URLSearchParams({ pathPrefix, paths: 'Speed,Parts[7-8]' }))
    expect(await call('POST api/groups', form)).toMatchObject({ status: 200, id: created.id })

    expect((await call(`GET v1.2/groups/${created.id}/?sessionID=&`)).variables[1]).toMatchObject({
      path: 'Parts[7-8]',
      value: [7, 8],
    })
    expect((await call(`GET api/groups/${created.id}?summary=1`)).variables).toEqual([
      { value: 1.100000023841858 },
      { value: [7, 8] },
    ])
    expect((await call('GET api/groups')).groups).toMatchObject([{ id: created.id, variableCount: '2' }])
    expect((await call(`DELETE api/groups/${created.id}`)).status).toBe(204)
    expect(refusal(await call(`GET api/groups/${created.id}`))).toBe('404 groups invalidGroupID')
  })

  test('name the cause of a refusal', async () => {
    expect(refusal(await call('POST api/groups', { pathPrefix }))).toBe('400 groups missingPaths')
    expect(refusal(await call('POST api/groups', { paths: ['Main.Nope'] }))).toBe('404 variables invalidNames')
    expect(refusal(await call('DELETE api/groups'))).toBe('400 groups missingGroupID')
  })

  test('give the values of one cycle', async () => {
    const { id } = await call('POST api/groups', { pathPrefix, paths: ['Up', 'Down'] })
    const seen = new Set()
    while (seen.size < 100) {
      const [up, down] = valuesOf(await call(`GET api/groups/${id}`))
      expect(up + down).toBe(0)
      seen.add(up)
    }
    await call(`DELETE api/groups/${id}`)
  })

  test('are limited in their paths together', async () => {
    const answers = []
    for (let count = 10_000; count > 9989; count--)
      answers.push(await call('POST api/groups', { pathPrefix, paths: Array(count).fill('Go') }))
    expect(refusal(answers.pop())).toBe('503 groups serviceUnavailable')
    for (const { id } of answers) expect((await call(`DELETE api/groups/${id}`)).status).toBe(204)
  })

  test('outlast an online change, which changes projectCRC', async () => {
    const before = await call('POST api/groups', { pathPrefix, paths: ['Parts[8]'] })
    await plant.apply({ 'control.yaml': control('\n    - { name: First, type: LREAL, direction: in }') })
    const after = await call(`GET api/groups/${before.id}`)
    expect(valuesOf(after)).toEqual([8])
    expect(after.projectCRC).not.toBe(before.projectCRC)
  })
})

test('the dictionaries list the HMI ports, their types and a tick counter that counts', async () => {
  const dictionary = async (name): Promise<any> => (await plant.fetch(`/ehmi/${name}.dictionary.json`)).json()
  const { HmiVariables2: listed } = await dictionary('data')
  const ticks = 'Arp.Plc.Eclr/ESM_DATA.ESM_INFOS[1].TICK_COUNT'
  expect(listed).toMatchObject({
    [`${pathPrefix}Go`]: { Type: 'BOOL', InitValue: 'false' },
    [`${pathPrefix}Speed`]: { Type: 'REAL', InitValue: '1.1' },
    [`${pathPrefix}Fed`]: { ReadOnly: true },
    [ticks]: { ReadOnly: true },
  })
  expect(Object.keys(listed)).not.toContain(`${pathPrefix}Hidden`)
  const types = Object.fromEntries((await dictionary('type')).Types.map((type) => [type.Name, type]))
  expect(types.DINT).toMatchObject({ RuntimeType: 'System.Int32', RuntimeSize: 4, Kind: 'Elementary' })
  expect(types[listed[`${pathPrefix}Parts`].Type]).toMatchObject({
    Kind: 'Array',
    ElementType: 'INT',
    Dimensions: [{ StartIndex: 1, Length: 8 }],
  })
  const tick = async () => valuesOf(await call(`GET api/variables?paths=${ticks}`))[0]
  await expect.poll(tick).toBeGreaterThan(await tick())
})

test('a node may let clients read without a login', async () => {
  const node =
    '{ apiVersion: edgewright.io/v1, kind: EdgeNode, metadata: { name: local }, spec: { restData: { anonymousAccess: Read } } }'
  await plant.apply({ 'node.yaml': node })
  await expect
    .poll(() => call('GET api/variables/?paths=Main.Go', undefined, { token: '' }))
    .toMatchObject({ status: 200, userAuthenticationRequired: false })
  expect((await plant.fetch('/ehmi/data.dictionary.json', nobody)).status).toBe(200)
  expect((await write({ Go: true }, nobody)).status).toBe(401)
})

test('a node without a project says so', async () => {
  await plant.apply({ 'control.yaml': null })
  await expect.poll(async () => refusal(await call('GET api/variables?paths=Main.Go'))).toBe('503 project unloaded')
})
