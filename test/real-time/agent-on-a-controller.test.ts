import { chownSync, existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { bundleFiles, plcnextInfo } from '../support/apps.ts'
import { repository, temporaryFolder } from '../support/command-line.ts'
import { Fleet } from '../support/fleet.ts'
import { declarePress, pressProgram } from '../support/press.ts'
import { SmallDisk } from '../support/small-disk.ts'

let fleet: Fleet

beforeAll(async () => void (fleet = await Fleet.start()))
afterAll(() => fleet?.stop())

function asInItsUnit() {
  const unit = readFileSync(join(repository, 'manifests/edgewright-agent.service'), 'utf8')
  const capabilities = /^AmbientCapabilities=(.*)/m
    .exec(unit)[1]
    .toLowerCase()
    .replaceAll('cap_', '+')
    .replaceAll(' ', ',')
  const [nobody, dataDir] = [65_534, temporaryFolder()]
  chownSync(dataDir, nobody, nobody)
  // The further one only lets it read this checkout, which may lie in root's home.
  const prefix = [
    ...`setpriv --reuid ${nobody} --regid ${nobody} --clear-groups --no-new-privs`.split(' '),
    ...['--bounding-set', '--inh-caps', '--ambient-caps'].flatMap((flag) => [
      flag,
      `-all,${capabilities},+dac_read_search`,
    ]),
  ]
  return { dataDir, prefix }
}

it('as a plain user, removes all that the daemon of an App has written', async () => {
  const agent = await fleet.addNode('tidy', { ...asInItsUnit(), args: ['--native-apps'] })
  const info = plcnextInfo('1.0', {
    linuxdaemons: [{ path: '/meter', cmdargs: '', starttime: '1' }],
    datastorage: { persistentdata: true, temporarydata: false },
  })
  const meter =
    '#!/bin/sh\ncd "$APPDATADIRECTORY"; mkdir state; touch state/a; chmod 555 state; touch done; exec sleep 600'
  await fleet.put('App', 'meter', { bundle: { files: bundleFiles({ 'app_info.json': info, meter }) } })
  const folder = join(agent.dataDir, 'native/apps/meter')
  await expect.poll(() => existsSync(join(folder, 'data/done'))).toBe(true)
  await fleet.delete('App', 'meter')
  await expect.poll(() => existsSync(folder)).toBe(false)
  await agent.stop()
  await fleet.delete('EdgeNode', 'tidy')
})

it('runs in real time as a plain user with only the capabilities of its systemd unit', async () => {
  const agent = await fleet.addNode('plain', asInItsUnit())
  await declarePress(fleet)
  await fleet.until('EdgeNode', 'plain', ({ status }) =>
    status.conditions.some(({ type, status }) => type === 'RealTime' && status === 'True'),
  )
  await agent.stop()
  await fleet.delete('EdgeNode', 'plain')
})

it('takes a bad change back on a full disk, and takes the next one once there is room', async () => {
  using disk = new SmallDisk()
  const agent = await fleet.addNode('cramped', { dataDir: disk.folder })
  const version = () => agent.read('Press.Version')
  await expect.poll(version).toBe(1)
  await fleet.put('Rollout', 'careful', { soakTime: '1h' })
  await fleet.ready('Rollout', 'careful')
  await fleet.put('Program', 'press', pressProgram(2, 'if (io.Worn) throw new Error("jammed")'))
  await expect.poll(async () => (await agent.report()).trial?.phase).toBe('Soaking')
  disk.fill()
  await agent.write('Press.Worn', true)
  await expect.poll(version).toBe(1)

  await fleet.says('Rollout', 'careful', /^RolledBack/)
  disk.fill()
  await fleet.put('Program', 'press', pressProgram(3))
  await agent.printed(/the new plan cannot be stored/)
  expect(await version()).toBe(1)
  disk.free()
  await expect.poll(version).toBe(3)
  await agent.stop()
})
