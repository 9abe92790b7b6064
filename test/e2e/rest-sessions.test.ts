import { setTimeout as delay } from 'node:timers/promises'
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest'
import { execute, program, resource, task } from '../support/control-project.ts'
import { logIn, user } from '../support/logins.ts'
import { manifests } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { callRest, refusal } from '../support/rest-data.ts'
import { lasting, sessionIds, stationsOf } from '../support/rest-stations.ts'

let plant: Plant
const nobody = { token: null }
const stations = stationsOf(2)
const call = (line: string, body?: unknown, options = {}) => callRest(plant, line, body, options)
const open = (body: string, from: object = nobody) => call('POST v1.2/sessions/', body, from)
const listedIds = (from = {}) => sessionIds(plant, from)

beforeAll(async () => {
  plant = await startPlant({
    manifests: manifests(
      program('p', { Go: ['in BOOL', { expose: ['hmi'] }] }, execute('')),
      task('main', { Main: 'p' }, { cycleTime: '100ms' }),
      ...user('viewer', { roles: ['EHmiViewer'] }),
    ),
  })
})
afterEach(async () => {
  for (const id of await listedIds()) await call(`DELETE api/sessions/${id}`)
})
afterAll(() => Promise.all([plant?.stop(), ...stations.map(({ dispatcher }) => dispatcher.destroy())]))

test('a session is created, kept alive, reassigned, shown and deleted', async () => {
  const created = await open(`stationID=10&${lasting}`)
  expect(created).toMatchObject({ status: 201, timeout: '3600000' })
  expect(created.headers.get('location')).toMatch(new RegExp(`/_pxc_api/v1.2/sessions/${created.sessionID}$`))
  expect(refusal(await open('stationID=10'))).toBe('409 sessions duplicateSessionID')
  for (const method of ['POST', 'PUT'])
    expect(await call(`${method} api/sessions/${created.sessionID}`, undefined, nobody)).toMatchObject({
      status: 200,
      sessionID: created.sessionID,
    })

  const moved = await call(`POST api/sessions/${created.sessionID}`, 'stationID=Welder1')
  expect(moved).toMatchObject({ status: 201, timeout: '3600000' })
  expect(refusal(await call(`POST api/sessions/${created.sessionID}`))).toBe('410 sessions invalidSessionID')
  const [listed] = (await call('GET v1.2/sessions', undefined, nobody)).sessions
  expect(listed).toMatchObject({ id: moved.sessionID, stationID: 'Welder1', ipAddress: '127.0.0.1', anonymous: false })
  expect(Math.abs(Number(listed.createdTimestamp) - Date.now())).toBeLessThan(60_000)
  expect(await call(`GET api/sessions/${moved.sessionID}`)).toMatchObject({ status: 200, stationID: 'Welder1' })

  expect((await call(`DELETE api/sessions/${moved.sessionID}`)).status).toBe(204)
  expect((await call(`GET api/variables?paths=Main.Go&sessionID=${moved.sessionID}`)).status).toBe(410)
})

test('a session lasts while data requests name it, and then times out', async () => {
  const { sessionID } = await open('stationID=7&timeout=2000')
  for (const until = Date.now() + 2500; Date.now() < until; await delay(50))
    expect((await call(`GET api/variables?paths=Main.Go&sessionID=${sessionID}`)).status).toBe(200)
  await expect.poll(() => listedIds(), { interval: 200 }).toEqual([])
  expect((await call(`POST api/sessions/${sessionID}`)).status).toBe(410)
})

test('malformed requests are refused', async () => {
  for (const body of ['timeout=soon', `stationID=${'x'.repeat(129)}`, '[1]', '{"stationID": {}}'])
    expect(refusal(await open(body))).toBe('400 sessions invalidRequest')
  expect((await open('{"stationID":')).status).toBe(400)
  expect((await open(`stationID=1&x=${'x'.repeat(17_000)}`)).status).toBe(413)
})

/** Whether `client` sees a session of the first station, and its answers on keeping, showing, moving and deleting one. */
async function reachOf(client: object) {
  const outcomes = []
  for (const [method, body] of [['POST'], ['GET'], ['POST', 'stationID=0'], ['DELETE']]) {
    const { sessionID } = await open(lasting, stations[0])
    if (outcomes.length === 0) outcomes.push((await listedIds(client)).includes(sessionID))
    outcomes.push((await call(`${method} api/sessions/${sessionID}`, body, client)).status)
  }
  return outcomes
}

test("a stranger can only keep its own sessions alive, and a reader cannot end another's", async () => {
  const [own, other] = stations
  const { token } = await logIn(plant, 'viewer')
  expect(await reachOf(own)).toEqual([true, 200, 401, 401, 401])
  expect(await reachOf(other)).toEqual([false, 401, 401, 401, 401])
  expect(await reachOf({ ...own, token })).toEqual([true, 200, 200, 201, 204])
  expect(await reachOf({ ...other, token })).toEqual([true, 200, 200, 403, 403])
})

test('anonymous access opens the session calls as far as it opens the data', async () => {
  await plant.apply({ 'node.yaml': resource('EdgeNode', 'local', { restData: { anonymousAccess: 'Read' } }) })
  await expect.poll(async () => (await call('GET api')).userAuthenticationRequired).toBe(false)
  expect(await reachOf(stations[0])).toEqual([true, 200, 200, 201, 204])
  expect(await reachOf(stations[1])).toEqual([true, 200, 200, 401, 401])
})
