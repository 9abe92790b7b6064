import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, existsSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { hostService } from '../../src/protocol/services/host.ts'
import { notificationArchivesService } from '../../src/protocol/services/notification-archives.ts'
import { temporaryFolder } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { startJoinedAgent } from '../support/joined-agent.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { SmallDisk } from '../support/small-disk.ts'

// The agent's whole PATH is this folder, so the only `reboot` that it can find leaves a file and does no more.
const programs = temporaryFolder({ reboot: '#!/bin/sh\n: > "$0.called"\n' })
const wasAskedToReboot = () => existsSync(join(programs, 'reboot.called'))
const stack = new AsyncDisposableStack()
let plant: Plant
let agent: Awaited<ReturnType<typeof startJoinedAgent>>
let disk: SmallDisk

const declare = (spec: object, node: object = {}) =>
  plant.apply(
    resource('SystemMonitor', 'site', { nodeSelector: { name: 'press' }, ...spec }) +
      resource('EdgeNode', 'press', node),
  )
const pressure = (type: string) => expect.poll(() => plant.condition('EdgeNode', 'press', type))
const told = async () =>
  (await agent.service(notificationArchivesService).query({ prefix: 'Arp.System.Monitoring' }))
    .map(({ message }) => message)
    .join('\n')
const plcPid = async () => (await agent.service(hostService('plc')).describe()).pid

beforeAll(async () => {
  chmodSync(join(programs, 'reboot'), 0o755)
  const dataDir = temporaryFolder()
  disk = stack.use(new SmallDisk(dataDir, 50))
  plant = stack.use(await startPlant())
  agent = stack.use(await startJoinedAgent(plant, 'press', { dataDir, env: { PATH: programs } }))
})
afterAll(() => stack.disposeAsync())

test('a full file system frees the reserve file and restarts the runtime, but not the host', async () => {
  const reserve = join(agent.dataDir, 'monitor/reserve.bin')
  await expect.poll(told).toContain('A reserve file of 6 MB was made')
  await declare({ reserveFileSizeInPercent: 20, memLoad: [{ name: 'OFs.Load.Swd', lowerDur: '3s' }] })
  await expect.poll(told).toContain('A reserve file of 10 MB was made')
  expect(statSync(reserve).blocks * 512).toBe(10 * 2 ** 20)

  const pid = await plcPid()
  disk.fill(98)
  await pressure('DiskPressure').toMatchObject({ status: 'True', message: expect.stringContaining('OFs.Load.Swd') })
  await expect.poll(plcPid).not.toBe(pid)
  expect([existsSync(reserve), wasAskedToReboot()]).toEqual([false, false])
  expect(await told()).toContain('The reserve file was removed')
  await pressure('DiskPressure').toMatchObject({ status: 'False' })
  disk.free()
})

test.each([
  [10, ['Level0', 'Level1']],
  [60, ['Level0', 'Level1', 'Level2']],
])('a real-time thread of priority %i counts at the levels %j of its core', async (priority, levels) => {
  // Any load at all passes this mark, so a fifth of a core will do, and starves nobody.
  const threshold = { cpu: 1, upperThresh: 8, lowerThresh: 1, upperDur: '1s', lowerDur: '10m' }
  const cpuLoad = [0, 1, 2].map((priolevel) => ({ name: `P${priority}.Level${priolevel}`, priolevel, ...threshold }))
  await declare({ cpuLoad })
  const load = spawn(
    'chrt',
    `-f ${priority} taskset -c 0 stress-ng --cpu 1 --cpu-load 20 --cpu-load-slice 5 -t 20 -q`.split(' '),
  )
  try {
    for (const level of levels)
      await pressure('CpuPressure').toMatchObject({ message: expect.stringContaining(`P${priority}.${level}`) })
  } finally {
    if (load.kill('SIGINT')) await once(load, 'exit')
  }
  expect(await told()).toContain(`P${priority}.Level1: the real-time load of core 1 rose above 8 %`)
})

test('a Watchdog reboots the host where the node allows it', async () => {
  await declare({ memLoad: [{ name: 'Ram.Fatal', upperThresh: 0, reaction: 'Watchdog' }] }, { rebootOnWatchdog: true })
  await expect.poll(wasAskedToReboot).toBe(true)
})
