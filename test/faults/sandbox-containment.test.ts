import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { setTimeout as delay } from 'node:timers/promises'
import { Pool } from 'undici'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { temporaryFolder } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { manifests } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import {
  answerOf,
  callFunction,
  callMachine,
  filesIn,
  residentMb,
  serveOnLoopback,
  valve,
} from '../support/workloads.ts'

const fn = (name, source, spec = {}) => resource('Function', name, { source, ...spec })
const misbehaviour = `
  const { how } = $input.body
  if (how === 'loop') for (;;);
  if (how === 'loop after a host call') { await plc.read('Valve1.Position'); for (;;); }
  if (how === 'loop of promises') for (;;) await null
  if (how === 'loop of host calls') for (;;) await plc.read('Valve1.Position').catch(() => 0)
  if (how === 'promise that never settles') await new Promise(() => {})
  if (how === 'growing list') for (const all = []; ;) all.push(new Array(100_000).fill(1.5))
  if (how === 'huge buffer') new Uint8Array(2 ** 31).fill(1)
  if (how === 'huge array') new Array(3e7).fill(0.5).concat(new Array(3e7))
  if (how === 'growing set') for (const all = new Set(); ;) all.add(all.size)
  if (how === 'impossible array') 'x'.repeat(2 ** 28).split('')
  if (how === 'recursion') (function deeper() { deeper() })()
  if (how === 'forgotten promise') Promise.reject(new Error('forgotten'))
  return 'fine'`
const plcAccess = { read: ['Valve1.*'] }
const sqlMachine = `
  route('POST', 'sql', async (req) => new RouteResult(await database.query(req.body.sql)))
  route('POST', 'keep', async (req) => { await storage.setValue('file', req.body); return new RouteResult({ ...req.body }) })
  route('POST', 'read', async (req) => new RouteResult(await blobToBase64(req.context, req.body)))`
const endlessSql = 'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n'

let plant: Plant
let peer: Awaited<ReturnType<typeof serveOnLoopback>>
let peerCalls = 0
beforeAll(async () => {
  peer = await serveOnLoopback((_request, response) => response.end(JSON.stringify({ call: ++peerCalls })))
  const caller = `return [(await http.get('${peer.url}')).data, await (await fetch('${peer.url}')).json()]`
  plant = await startPlant({
    manifests: manifests(
      ...valve,
      fn('slow', misbehaviour, { plcAccess, limits: { timeout: '1s' } }),
      fn('greedy', misbehaviour, { plcAccess }),
      fn('hoarder', misbehaviour, { limits: { memoryMb: 24 } }),
      fn('healthy', 'return { n: $input.body.n, version: 0 }'),
      fn(
        'host',
        `
        const outside = [typeof process, typeof require, typeof WebAssembly, console.log.constructor('return typeof process')()]
        return [...outside, await eval('import("node:fs")').then(() => 'loaded', () => 'refused')]`,
      ),
      fn(
        'leaky',
        `
        const before = [globalThis.kept, {}.kept, RegExp.$1]
        for (const target of [globalThis, Object.prototype]) try { target.kept = $input.body.name } catch {}
        void /(.+)/.exec($input.body.name)
        console.log($input.body.name)
        await new Promise((resolve) => setTimeout(resolve, 50))
        return { before, name: $input.body.name }`,
      ),
      fn('stranger', caller),
      fn('neighbour', caller, { network: { allow: [peer.host] } }),
      fn('upload', 'const [file] = $input.files; return [file.size, ...(await file.bytes(file.size - 1))]'),
      fn('chatty', `for (let line = 0; line < 1e6; line++) console.log('line', line)`),
      resource('Machine', 'first', { source: sqlMachine, limits: { timeout: '3s' } }),
      resource('Machine', 'second', { source: sqlMachine }),
      resource('Machine', 'gate', {
        source: `
          const gate = Promise.withResolvers()
          route('GET', 'wait', async () => new RouteResult(await gate.promise))
          bootstrap(() => setInterval(async () => (await plc.read('Valve1.Position')) === 1 && gate.resolve('open'), 100))`,
        plcAccess,
      }),
      fn('open-gate', `await plc.write('Valve1.Setpoint', 1)`, { plcAccess: { write: ['Valve1.Setpoint'] } }),
    ),
  })
})
afterAll(async () => {
  peer.close()
  await plant?.stop()
})

const sql = (machine, text) => callMachine(plant, machine, 'sql', { json: { sql: text } })
const statOf = (pid) =>
  existsSync(`/proc/${pid}`) ? readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ') : ['Z']

async function busyTicksInAMoment(pid) {
  const ticks = () => Number(statOf(pid)[11]) + Number(statOf(pid)[12])
  const before = ticks()
  await delay(500)
  return ticks() - before
}

describe('reach', () => {
  test('code has nothing of Node', async () => {
    expect((await callFunction(plant, 'host')).body).toEqual([
      'undefined',
      'undefined',
      'undefined',
      'undefined',
      'refused',
    ])
  })

  test("calls that share an isolate see nothing of each other's", async () => {
    const names = ['Ada', 'Bo', 'Cy']
    const answers = await Promise.all(
      names.map((name) => callFunction(plant, 'leaky', { name }, { headers: { 'x-debug': 'true' } })),
    )
    expect(answers.map(({ body }) => body)).toEqual(
      names.map((name) => ({ before: [null, null, null], name, _debug: { logs: [name], debug: [] } })),
    )
  })

  test("a Machine reads neither another's blob nor a path", async () => {
    const { body: blob } = await callMachine(plant, 'first', 'keep', {
      method: 'POST',
      body: new Blob(['abc'], { type: 'image/png' }),
    })
    expect((await callMachine(plant, 'first', 'read', { json: blob })).body).toBe('YWJj')
    expect((await callMachine(plant, 'second', 'read', { json: blob })).body.error).toContain('the blob is gone')
    expect((await callMachine(plant, 'first', 'read', { json: { reference: '../storage.sqlite' } })).body.error).toBe(
      'expected a BlobReference',
    )
  })

  test('SQL opens no other file', async () => {
    const folder = temporaryFolder()
    for (const text of [
      `ATTACH '${folder}/a' AS other`,
      `VACUUM INTO '${folder}/b'`,
      `PRAGMA temp_store_directory = '${folder}'`,
      'PRAGMA max_page_count = 999999999',
      `SELECT load_extension('${folder}/c')`,
    ])
      expect((await sql('first', text)).body.error).toMatch(/not authorized|authorization denied/)
    expect(filesIn(folder)).toEqual([])
  })

  test('loopback is reached only where the resource allows it', async () => {
    expect((await callFunction(plant, 'stranger')).body.error).toContain(`add "${peer.host}" to network.allow`)
    expect((await callFunction(plant, 'neighbour')).body).toEqual([{ call: 1 }, { call: 2 }])
  })
})

describe('code that misbehaves', () => {
  test.each(['loop', 'loop after a host call', 'loop of promises', 'loop of host calls', 'promise that never settles'])(
    'a %s ends at the deadline, and the next request succeeds',
    async (how) => {
      const stuck = callFunction(plant, 'slow', { how })
      expect((await callFunction(plant, 'healthy')).status).toBe(200)
      expect(await stuck).toEqual({
        status: 504,
        body: { error: 'the call did not finish within 1s', code: 'Timeout' },
      })
      expect((await callFunction(plant, 'slow')).body).toBe('fine')
      const pid = await plant.pid('sandbox')
      await expect.poll(() => busyTicksInAMoment(pid)).toBeLessThan(5)
    },
  )

  test.each(['growing list', 'huge buffer', 'huge array', 'recursion'])('a %s fails alone', async (how) => {
    const pids = () => Promise.all([plant.pid('plc'), plant.pid('sandbox')])
    const before = await pids()
    expect((await callFunction(plant, 'greedy', { how })).body.error).toMatch(/128 MB|allocation failed|call stack/)
    expect((await callFunction(plant, 'greedy')).body).toBe('fine')
    expect(await pids()).toEqual(before)
  })

  test('a workload that V8 keeps giving up on rests, while the others serve on', async () => {
    const sandbox = await plant.pid('sandbox')
    // Whether V8 gives up depends on when it collects garbage, so it may take a few calls.
    const hoard = async () => (await callFunction(plant, 'hoarder', { how: 'growing set' })).body.error
    await expect.poll(hoard, { timeout: 80_000 }).toContain('rests for 10 minutes')
    expect([(await callFunction(plant, 'healthy')).status, await plant.pid('sandbox')]).toEqual([200, sandbox])
  })

  test('an allocation that aborts the sandbox leaves the PLC and the agent running', async () => {
    const plc = await plant.pid('plc')
    expect(
      await callFunction(plant, 'greedy', { how: 'impossible array' }).catch(() => ({ status: 500 })),
    ).toMatchObject({ status: 500 })
    await expect.poll(async () => (await callFunction(plant, 'greedy')).body).toBe('fine')
    await plant.ready()
    expect(await plant.pid('plc')).toBe(plc)
  })

  test('a forgotten promise fails no call, and is logged', async () => {
    expect((await callFunction(plant, 'greedy', { how: 'forgotten promise' })).body).toBe('fine')
    await expect
      .poll(async () => (await plant.cli('logs', 'greedy')).stdout)
      .toContain('a promise failed unobserved: forgotten')
  })

  test('a query without end blocks no other workload, and is ended', async () => {
    const stuck = sql('first', endlessSql)
    expect((await sql('second', 'SELECT 1 AS n')).body).toEqual([{ n: 1 }])
    expect((await stuck).body.error).toContain('did not finish within 3s')
    expect((await sql('first', 'SELECT 2 AS n')).body).toEqual([{ n: 2 }])
  })

  test('a log without pause keeps to its size', async () => {
    await callFunction(plant, 'chatty')
    const lines = JSON.parse((await plant.cli('logs', 'chatty', '-o', 'json')).stdout)
    expect(lines).toHaveLength(1000)
    expect(lines.map(({ text }) => text)).toContain('over 2000 lines in one second; the rest of them are dropped')
  })

  test('after a crash of the sandbox the PLC runs on, requests succeed again, and no query is left running', async () => {
    const [plc, sandbox] = [await plant.pid('plc'), await plant.pid('sandbox')]
    const children = () => readFileSync(`/proc/${sandbox}/task/${sandbox}/children`, 'utf8').trim().split(' ')
    await expect.poll(async () => (await sql('second', 'SELECT 1')).status).toBe(200)
    const stuck = sql('second', endlessSql).catch(() => 'cut off')
    await expect.poll(() => children().some((pid) => statOf(pid)[0] === 'R')).toBe(true)
    const orphans = children()
    process.kill(sandbox, 'SIGKILL')
    expect(await stuck).toBe('cut off')
    await expect.poll(async () => (await callFunction(plant, 'healthy')).status).toBe(200)
    await expect.poll(() => orphans.filter((pid) => statOf(pid)[0] !== 'Z')).toEqual([])
    expect(await plant.pid('plc')).toBe(plc)
    await plant.ready()
  })
})

describe('load', () => {
  test('past 1024 open calls a workload answers 429, and others serve on', async () => {
    await expect
      .poll(async () => (await callMachine(plant, 'gate', 'none')).body.error)
      .toBe('the Machine has no such route')
    const calls = Array.from({ length: 1030 }, () => callMachine(plant, 'gate', 'wait'))
    expect(await Promise.race(calls)).toMatchObject({ status: 429, body: { code: 'Overloaded' } })
    await callFunction(plant, 'open-gate')
    expect(new Set((await Promise.all(calls)).map(({ status }) => status))).toEqual(new Set([200, 429]))
  })

  test('an upload of 2 GB goes to disk with level memory', { timeout: 300_000 }, async () => {
    const pid = await plant.pid('sandbox')
    const before = residentMb(pid, 'VmHWM')
    const megabyte = Buffer.alloc(2 ** 20, 7)
    const head = '--edge\r\nContent-Disposition: form-data; name="file"; filename="big.bin"\r\n\r\n'
    const body = Readable.from([Buffer.from(head), ...Array(2048).fill(megabyte), Buffer.from('\r\n--edge--\r\n')])
    const headers = { 'content-type': 'multipart/form-data; boundary=edge' }
    const answer = await answerOf(
      plant.fetch('/v1/system/function/run/upload', { method: 'POST', body, headers, duplex: 'half' }),
    )
    expect(answer.body).toEqual([2 ** 31, 7])
    expect(residentMb(pid, 'VmHWM') - before).toBeLessThan(128)
    await expect.poll(() => filesIn(join(plant.agentDir, 'functions/uploads'))).toEqual([])
  })

  test('10,000 calls and 200 new versions fail no request, and add under 64 MB', { timeout: 300_000 }, async () => {
    const connections = 10
    const pool = new Pool(plant.endpoints.http, { connections })
    const headers = { authorization: `Bearer ${plant.endpoints.adminToken}` }
    async function call() {
      const { statusCode, body } = await pool.request({
        method: 'GET',
        path: '/v1/system/function/run/healthy',
        headers,
      })
      const answer: any = await body.json()
      if (statusCode !== 200) throw new Error(answer.error)
      return answer.version
    }
    const burst = (length) => Promise.all(Array.from({ length }, call))
    async function deploy(from, to) {
      for (let version = from; version <= to; version++) {
        const patch = { method: 'PATCH', headers: { 'content-type': 'application/merge-patch+json' } }
        const json = { spec: { source: `return { version: ${version} }` } }
        await answerOf(plant.api('/apis/edgewright.io/v1/namespaces/default/functions/healthy', { json, ...patch }))
        // After its 50 calls, a version that is still on its way gets one call on each connection at a time.
        for (let calls = 50; !(await burst(calls)).includes(version); calls = connections) await delay(10)
      }
    }
    const pid = await plant.pid('sandbox')
    await deploy(1, 20)
    const before = residentMb(pid)
    await deploy(21, 220)
    expect(residentMb(pid) - before).toBeLessThan(64)
    await pool.close()
  })
})
