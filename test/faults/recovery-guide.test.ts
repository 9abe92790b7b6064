import { execFile } from 'node:child_process'
import { chmodSync, copyFileSync, readFileSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { trashService } from '../../src/protocol/services/recovery.ts'
import { startEmbeddedApi } from '../support/api-server.ts'
import { executable, repository, temporaryFolder } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { type AgentProcess, Fleet } from '../support/fleet.ts'
import { manifests } from '../support/manifests.ts'
import { ovenProgram, ovenTask, tallyMachine } from '../support/stored-work.ts'

// Runs each command of docs/guides/recovery.md as it is written, in the order of the page.

const guide = readFileSync(join(repository, 'docs/guides/recovery.md'), 'utf8')
const blocks = Array.from(guide.matchAll(/^```sh\n([^]*?)^```$/gm), ([, block]) => block)
const tools = temporaryFolder({ edgewright: `#!/bin/sh\nexec '${process.execPath}' '${executable}' "$@"\n` })
const folder = temporaryFolder({
  'plant/control.yaml': manifests(resource('Program', 'oven', ovenProgram), resource('Task', 'main', ovenTask)),
  'plant/tally.yaml': manifests(resource('Machine', 'tally', tallyMachine({ deletionPolicy: 'Delete' }))),
})
let fleet: Fleet
let agent: AgentProcess

async function shell(script: string) {
  const identity = { GIT_AUTHOR_NAME: 'test', GIT_COMMITTER_NAME: 'test', EMAIL: 'test@example.com' }
  const env = { ...process.env, ...identity, PATH: `${tools}:${process.env.PATH}`, KUBECONFIG: fleet.api.kubeconfig }
  return (await promisify(execFile)('sh', ['-ec', script], { cwd: folder, env })).stdout
}

function nextBlock(beginning: string) {
  const block = blocks.shift()
  expect(block).toContain(beginning)
  return shell(block)
}

const tokenIn = (printed: string) => /--token (\S+)/.exec(printed)[1]
const tally = () => agent.call('tally', 'state').catch(() => undefined)
const isCloned = ({ status }) => status.conditions.some(({ type }) => type === 'Cloned')

beforeAll(async () => {
  chmodSync(join(tools, 'edgewright'), 0o755)
  fleet = await Fleet.start({ args: ['--offline-after', '1s'] })
  agent = await fleet.addNode('press-7')
  await shell('git init -q && git add plant && git commit -qm plant && edgewright apply plant')
  await Promise.all([fleet.ready('Machine', 'tally'), fleet.ready('Task', 'main')])
  await agent.write('Oven.Setpoint', 185)
  for (const _ of [1, 2, 3]) await agent.call('tally', 'add')
})
afterAll(() => fleet?.stop())

test('take backups', async () => {
  expect(await nextBlock('backup node')).toMatch(/retained values, Machine\/tally[^]*4 resources of default/)
  for (const file of ['press-7.tar.gz', 'plant.tar.gz']) expect(statSync(join(folder, file)).mode & 0o777).toBe(0o600)
})

test('a lost controller', async () => {
  await agent.close()
  rmSync(agent.dataDir, { recursive: true })
  agent = await (await fleet.agent('press-7', tokenIn(await nextBlock('join')))).start()
  await expect.poll(tally).toEqual({ stored: 0, rows: 0 })
  await nextBlock('restore node')
  expect([await agent.read('Oven.Setpoint'), await tally()]).toEqual([185, { stored: 3, rows: 3 }])
})

test('a lost control plane', async () => {
  await shell('edgewright backup control-plane plant.tar.gz --force && edgewright plc stop')
  const cycles = await agent.read('Oven.Cycles')
  await fleet.operator.stop()
  await fleet.api[Symbol.asyncDispose]()
  fleet.api = await startEmbeddedApi()
  expect(await nextBlock('restore control-plane')).toContain('EdgeNode/press-7 created')
  fleet.operator = await fleet.addReplica(fleet.hubPort)
  expect(await fleet.ready('EdgeNode', 'press-7')).toMatchObject({ status: { plc: { state: 'Stopped' } } })
  await fleet.ready('Machine', 'tally')
  expect([await agent.read('Oven.Cycles'), await agent.read('Oven.Setpoint')]).toEqual([cycles, 185])
  expect(await tally()).toEqual({ stored: 3, rows: 3 })
  expect(await nextBlock('--dry-run')).toContain('A restore would make')
})

test('a bad commit, and the trash', async () => {
  await shell('git rm -q plant/tally.yaml && git commit -qm mistake && edgewright apply plant --prune')
  await expect
    .poll(() => agent.service(trashService).list(undefined))
    .toContainEqual(expect.objectContaining({ cause: 'removed' }))
  expect(await shell('edgewright trash list')).toMatch(/removed .*Machine\/tally/)
  await nextBlock('git revert')
  await expect.poll(tally).toEqual({ stored: 0, rows: 0 })
  await nextBlock('trash restore')
  expect(await tally()).toEqual({ stored: 3, rows: 3 })
  await nextBlock('trash empty')
  expect(await shell('edgewright trash list')).toContain('is empty')
})

test('a cloned card', async () => {
  const copy = await fleet.agent('press-7', agent.args[agent.args.indexOf('--token') + 1])
  copyFileSync(join(agent.dataDir, 'identity.json'), join(copy.dataDir, 'identity.json'))
  await copy.start()
  await fleet.until('EdgeNode', 'press-7', isCloned)
  expect(await nextBlock('status')).toContain("two controllers have this node's key")

  const token = tokenIn(await nextBlock('revoke'))
  await agent.stop()
  agent.args[agent.args.indexOf('--token') + 1] = token
  await agent.start()
  expect(isCloned(await fleet.ready('EdgeNode', 'press-7'))).toBe(false)
  await copy.printed(/key was revoked|another controller has joined/)
})

test('no command of the guide is left out', () => expect(blocks).toEqual([]))
