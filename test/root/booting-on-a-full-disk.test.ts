import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { plcService } from '../../src/protocol/services/plc.ts'
import { execute, plcOf, program, task } from '../support/control-project.ts'
import { type AgentProcess, Fleet } from '../support/fleet.ts'
import { Plant } from '../support/plant.ts'
import { declarePress, pressProgram } from '../support/press.ts'
import { SmallDisk } from '../support/small-disk.ts'

const shortages = {
  block: (disk: SmallDisk) => disk.fill(),
  inode: (disk: SmallDisk) => disk.useUpInodes(),
}

/** As after the release 0.1.0, or after earlier starts have used it up. */
function loseSpareRoom(dataDir: string) {
  for (const folder of ['spare', 'monitor/reserve.bin']) rmSync(join(dataDir, folder), { recursive: true, force: true })
}

const stateOf = (agent: AgentProcess) =>
  agent
    .service(plcService)
    .status(undefined)
    .then(({ state }) => state, String)

describe.each(Object.entries(shortages))('with no free %s', (_lack, exhaust) => {
  test('an agent boots, runs on, obeys a stop and a removal of access, and takes a change once there is room', async () => {
    using disk = new SmallDisk(undefined, 48, 3000)
    await using fleet = await Fleet.start()
    const agent = await fleet.addNode('press', { dataDir: join(disk.folder, 'node') })
    await declarePress(fleet)
    const users = async () => (await agent.report()).parts.filter(({ kind }) => kind === 'user').map(({ name }) => name)
    for (const name of ['anna', 'bert']) await fleet.put('User', name, {})
    await expect.poll(users).toEqual(['anna', 'bert'])

    exhaust(disk)
    await fleet.delete('User', 'anna')
    await expect.poll(users).toEqual(['bert'])
    agent.link.set('cut')
    await agent.stop()
    loseSpareRoom(agent.dataDir)
    exhaust(disk)
    // It cannot write the file that `start` waits for.
    const started = agent.start()
    await expect.poll(() => agent.read('Press.Version')).toBe(1)
    await expect.poll(() => users().catch(String)).toEqual(['bert'])
    const pid = await agent.pid('plc')

    agent.link.set('open')
    await fleet.put('EdgeNode', 'press', { plc: { state: 'Stopped' } })
    await expect.poll(() => stateOf(agent)).toBe('Stopped')
    await fleet.delete('User', 'bert')
    await expect.poll(users).toEqual([])
    await fleet.put('EdgeNode', 'press', { plc: { state: 'Running' } })
    await expect.poll(() => stateOf(agent)).toBe('Running')

    await fleet.put('Program', 'press', pressProgram(2))
    disk.free()
    await started
    await expect.poll(() => agent.read('Press.Version')).toBe(2)
    expect(await agent.pid('plc')).toBe(pid)
    expect((await fetch(`${agent.endpoints.http}/_pxc_api/api`)).status).toBe(200)
  })

  test('up boots with or without its spare room, and with its temporary folder on the same disk', async () => {
    using disk = new SmallDisk(undefined, 48, 3000)
    const version = (value: number) =>
      program('counter', { Version: 'out DINT' }, execute(`io.Version = ${value}`)) + task('main', { C: 'counter' })
    const options = { dataDir: join(disk.folder, 'data'), manifests: version(1), env: {} }
    await using plant = await new Plant(options).start()
    const read = () =>
      plcOf(plant)
        .service()
        .read({ paths: ['C.Version'] })
        .catch(String)

    await plant.stop()
    exhaust(disk)
    await plant.start({ ready: false })
    await expect.poll(read).toEqual([1])
    exhaust(disk)
    await plant.cli('plc', 'stop')
    expect(await plcOf(plant).state()).toBe('Stopped')
    await plant.cli('plc', 'start')

    await plant.stop()
    loseSpareRoom(plant.agentDir)
    exhaust(disk)
    options.env = { TMPDIR: disk.folder, EDGEWRIGHT_CACHE: join(disk.folder, 'cache') }
    const started = plant.start({ ready: false })
    await expect.poll(read, { timeout: 50_000 }).toEqual([1])
    disk.free()
    await started
    await plant.apply(version(2))
    await expect.poll(read).toEqual([2])
  })
})

test('a disk that fills up is a warning, and restarts nothing', async () => {
  using disk = new SmallDisk()
  await using fleet = await Fleet.start()
  const agent = await fleet.addNode('press', { dataDir: join(disk.folder, 'node') })
  await declarePress(fleet)
  const pid = await agent.pid('plc')
  disk.fill()
  await expect
    .poll(async () => (await fleet.events()).map(({ reason }) => reason))
    .toContain('Arp.System.Monitoring.Exceeded')
  expect([await agent.pid('plc'), await stateOf(agent)]).toEqual([pid, 'Running'])
})
