import { connect } from 'node:net'
import { FormData } from 'undici'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { edgewright, temporaryFolder } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { manifests } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { answerOf, callComponent, callMachine } from '../support/workloads.ts'

/** By the message that refuses it, code that passes a limit. */
const excesses = {
  'at most 1024 characters': `storage.getValue('k'.repeat(1025))`,
  'a value takes at most 4 MB': `storage.setValue('k', 'x'.repeat(2 ** 22))`,
  'the storage holds over 32 MB': `Promise.all(_.times(9, (key) => storage.setValue('k' + key, 'x'.repeat(4e6)))).then(() => storage.getAll())`,
  'at most 32 MB of a file': `blobToBase64(req.context, req.body)`,
  '1000 queries are waiting': `Promise.all(_.times(1001, () => database.query('SELECT 1')))`,
  'at most 100 cron jobs': `_.times(101, (name) => cron.addJob('job' + name, '0 0 1 1 *', () => {}))`,
  'over 10000 operations are open': `Promise.all(_.times(10_001, () => plc.read([])))`,
  'nested deeper than 128 levels': `storage.setValue('k', _.range(130).reduce((inner) => [inner], []))`,
  'crypto.hash takes at most 8 MB': `crypto.hash('x'.repeat(2 ** 23 + 1))`,
  'the headers are over the limit': `new RouteResult('', 200, { 'x-long': 'x'.repeat(2 ** 14) })`,
  'sizes in resize are at most 10000': `sharp(req.context, await base64ToBlob(req.context, '')).resize(10_001).toBlob()`,
}

let plant: Plant
beforeAll(async () => {
  const routes = Object.values(excesses).map((code, index) => `route('POST', '${index}', async (req) => ${code})`)
  plant = await startPlant({
    manifests: manifests(
      resource('Machine', 'excess', { source: routes.join('\n') }),
      resource('Function', 'small', { source: 'return 1', limits: { uploadMb: 1 } }),
      resource('Component', 'large', {}),
    ),
  })
})
afterAll(() => plant?.stop())

const file = (megabytes) => new Blob([Buffer.alloc(megabytes * 2 ** 20 + 1)], { type: 'application/octet-stream' })

test.each(Object.keys(excesses).map((message, index) => [message, index]))('%s', async (message: string, index) => {
  const body = message.includes('of a file') ? file(32) : undefined
  expect((await callMachine(plant, 'excess', String(index), { method: 'POST', body })).body.error).toContain(message)
})

test("a Function's files keep to uploadMb, and a form's fields to 1 MB", async () => {
  const post = async (body) =>
    (await answerOf(plant.fetch('/v1/system/function/run/small', { method: 'POST', body }))).body.error
  const form = new FormData()
  form.append('text', 'x'.repeat(2 ** 20 + 1))
  expect(await post(file(1))).toBe('the files are over the limit of 1 MB')
  expect(await post(form)).toContain('text fields are over the limit of 1 MB')
})

test('a buffered result keeps to 32 MB, and a query to its memory', async () => {
  await callComponent(plant, 'large/models', { all: Array.from({ length: 1000 }, (_none, index) => index) })
  const aggregate = async (...stages) => (await callComponent(plant, 'large/aggregate', stages)).body
  expect(
    (await aggregate({ $unwind: '$all' }, { $set: { text: 'x'.repeat(40_000) } }, { $limit: 1000 })).error,
  ).toContain('32 MB')
  const hoard = [
    { $unwind: '$all' },
    // Each document gets a text of its own. Texts fill the memory with less work for V8 than lists do.
    { $set: { more: { $toUpper: 'x'.repeat(900_000) } } },
    { $group: { _id: 1, kept: { $push: '$more' } } },
  ]
  expect((await aggregate(...hoard)).error).toContain('512 MB')
  expect(await aggregate({ $count: 'n' })).toEqual([{ n: 1 }])
})

test('one expression that would fill the memory at once ends only its query', async () => {
  const pid = await plant.pid('sandbox')
  expect(
    (await callComponent(plant, 'large/aggregate', [{ $set: { more: { $range: [0, 2e9] } } }])).body.error,
  ).toContain('512 MB')
  expect(await plant.pid('sandbox')).toBe(pid)
})

test('a type nested deeper than 32 levels is refused', async () => {
  const output = Array.from({ length: 33 }).reduce((items) => ({ type: 'array', items }), { type: 'number' })
  const folder = temporaryFolder({ 'plant.yaml': resource('Function', 'deep', { source: '', signature: { output } }) })
  expect((await edgewright(['validate', folder])).stderr).toContain('nested deeper than 32 levels')
})

test.each([
  ['4096 open requests', 4096, 0],
  ['64 MB of bodies in memory', 16, 4 * 2 ** 20 - 1],
])('past %s the gateway answers 503, until they end', async (_limit, count, sent) => {
  const head = `POST /v1/machine/excess/production/call/none HTTP/1.1\r\nHost: node\r\nContent-Type: text/plain\r\nContent-Length: ${sent + 1}\r\n\r\n`
  const status = async () => (await callMachine(plant, 'excess', 'none', { json: 'x'.repeat(20_000) })).status
  const sockets = []
  let heard = ''
  while (sockets.length <= count) {
    const socket = connect(Number(new URL(plant.endpoints.http).port), '127.0.0.1')
      .on('error', () => undefined)
      .on('data', (text) => (heard += text))
    await new Promise((written) => socket.write(head + 'x'.repeat(sent), written))
    sockets.push(socket)
  }
  await expect.poll(() => heard).toContain('HTTP/1.1 503')
  for (const socket of sockets) socket.destroy()
  await expect.poll(status).toBe(404)
})
