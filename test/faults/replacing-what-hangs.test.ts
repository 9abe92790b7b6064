import { randomBytes } from 'node:crypto'
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { accessService } from '../../src/protocol/services/access.ts'
import { plcService } from '../../src/protocol/services/plc.ts'
import { bundleFiles, startScriptListener } from '../support/apps.ts'
import { type AgentProcess, Fleet } from '../support/fleet.ts'
import { GitServer } from '../support/git-server.ts'
import { counterMachine, declarePress, pressProgram } from '../support/press.ts'

// What hangs here would do so for longer than a poll waits.
let fleet: Fleet
let node: AgentProcess
let scripts: Awaited<ReturnType<typeof startScriptListener>>

const stateOf = async (key: string) =>
  (await node.report()).parts.find(({ kind, name }) => `${kind}/${name}` === key)?.state
const page = async () => (await fetch(`${node.endpoints.http}/apps/book/`)).text()
const putBook = (version: string, files: object = {}, spec: object = {}) =>
  fleet.put('App', 'book', {
    bundle: { files: bundleFiles({ ...scripts.filesOf(version), ...files }) },
    network: { allow: [scripts.host] },
    ...spec,
  })

beforeAll(async () => {
  scripts = await startScriptListener()
  fleet = await Fleet.start()
  node = await fleet.addNode('a', { labels: { line: 'a' } })
  await fleet.put('EdgeNode', 'a', { quietPeriod: '0s' })
  await declarePress(fleet)
})
afterAll(async () => {
  scripts?.close()
  await fleet?.stop()
})

test.each(['await new Promise(() => {})', 'for (;;);'])('a Machine whose bootstrap does `%s`', async (hang) => {
  await fleet.put('Machine', 'counter', { source: `bootstrap(async () => { ${hang} })`, limits: { timeout: '5m' } })
  await expect.poll(() => stateOf('machine/counter')).toBe('Applying')
  await fleet.put('Machine', 'counter', counterMachine(2))
  await expect.poll(() => node.call('counter', 'state')).toMatchObject({ version: 2 })
  await fleet.delete('Machine', 'counter')
  await expect.poll(() => stateOf('machine/counter')).toBeUndefined()
})

test('an install script, and a removal that would have to wait for it', async () => {
  await fleet.put('Function', 'helper', { source: 'return 1' })
  await fleet.ready('Function', 'helper')
  scripts.behaviour = 'stall'
  await putBook('1.0.0')
  await expect.poll(() => scripts.heard).toContain('install 1.0.0 live')
  await fleet.delete('Function', 'helper')
  await expect.poll(() => stateOf('function/helper')).toBeUndefined()
  await putBook('1.0.1', { 'install.js': ';' })
  await expect.poll(page).toBe('1.0.1')
})

test('an uninstall script, when the App selects the node again', async () => {
  await fleet.put('App', 'book', { nodeSelector: { line: 'b' } })
  await expect.poll(() => scripts.heard).toContain('uninstall 1.0.1 live')
  await fleet.put('App', 'book', { nodeSelector: { line: 'a' } })
  await expect.poll(page).toBe('1.0.1')
  scripts.release()
})

test('a Program that does not finish loading', async () => {
  const looping = pressProgram(2)
  await fleet.put('Program', 'press', { ...looping, source: `for (;;);\n${looping.source}` })
  await expect.poll(() => stateOf('control/project')).toBe('Applying')
  await fleet.put('Program', 'press', pressProgram(3))
  // It would be given up after 10 s in any case.
  await expect.poll(() => node.read('Press.Version')).toBe(3)
})

test('a stop and a removal of access overtake a bundle that crawls over the link', async () => {
  await using git = await GitServer.start()
  git.run('config', 'core.compression', '0')
  git.commit({
    'big/manifest.json': JSON.stringify({ name: 'big', version: '1.0.0' }),
    'big/index.html': 'big',
    'big/large.bin': randomBytes(12e6),
  })
  await fleet.api.put(git.secret('default'))
  const bundle = { git: { url: git.url, secretRef: { name: 'git' }, path: 'big' } }
  const blobs = () => readdirSync(join(node.dataDir, 'blobs')).join()
  const state = async () => (await node.service(plcService).status(undefined)).state
  const users = () => node.service(accessService).users()
  await fleet.put('User', 'anna', {})
  await fleet.ready('User', 'anna')
  expect([await state(), await users()]).toMatchObject(['Running', [{ name: 'anna' }]])

  node.link.bytesPerSecond = 200_000
  await fleet.put('App', 'big', { bundle })
  await expect.poll(blobs).toContain('.partial')
  await fleet.put('EdgeNode', 'a', { plc: { state: 'Stopped' } })
  await fleet.delete('User', 'anna')
  await expect.poll(state).toBe('Stopped')
  await expect.poll(users).toEqual([])
  expect(blobs()).toContain('.partial')
  node.link.bytesPerSecond = Infinity
  await fleet.ready('App', 'big')
})
