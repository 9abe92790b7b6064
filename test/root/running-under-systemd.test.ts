import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, beforeEach, expect, it } from 'vitest'
import { plcService } from '../../src/protocol/services/plc.ts'
import { clientOf, router } from '../../src/rpc/dispatcher.ts'
import { LocalSockets } from '../../src/runtime/local-sockets.ts'
import { repository, writeFiles } from '../support/command-line.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { pumpProject } from '../support/pump.ts'
import { SystemdContainer } from '../support/systemd-container.ts'
import { waitFor } from '../support/wait.ts'
import { startWitnessDevice, type WitnessDevice } from '../support/witness-device.ts'

const unit = 'edgewright-agent'
const unitFile = `etc/systemd/system/${unit}.service`
const onLoopbackWithoutRealTime = `[Service]
ExecStart=
ExecStart=/usr/bin/env edgewright agent --data-dir /var/lib/edgewright --listen 127.0.0.1 --http-port 0 --https-port 0
AmbientCapabilities=
CapabilityBoundingSet=
`
const property = (name: string) => `$(systemctl show --value -p ${name} ${unit})`
const until = (condition: string) => `until ${condition}; do sleep 0.01; done`
const crash = `agent=${property('MainPID')}; [ $agent -gt 1 ]; kill -9 $agent`
const nextAgent = until(`next=${property('MainPID')}; [ $next != 0 ] && [ $next != $agent ]`)
const restartWait = until(`[ ${property('SubState')} = auto-restart ]`)
const stop = `systemctl stop ${unit}`

let plant: Plant
let device: WitnessDevice
let machine: SystemdContainer
let sockets: LocalSockets | undefined
let batch = 0

const dataDir = () => join(machine.tree, 'var/lib/edgewright')
const plc = clientOf(
  plcService,
  router(async (request) => [await (sockets ??= new LocalSockets(dataDir())).reach('plc'), request]),
)
const pumpIsOn = () => device.value('coil', 0) === 1
const plcProcess = () => machine.run('readlink /var/lib/edgewright/run/plc.process')
/** All of the unit's processes, a watcher included. */
const processes = () => machine.run(`grep -ls ${unit}.service /proc/[0-9]*/cgroup || true`)

function override(settings: string) {
  writeFiles(machine.tree, { [`${unitFile}.d/case.conf`]: `[Service]\n${settings}\n` })
  return machine.run('systemctl daemon-reload')
}

async function start() {
  await machine.run(`systemctl start ${unit}`)
  let journal = ''
  const runs = async () => {
    journal = await machine.run(`journalctl -n 30 -u ${unit}`)
    return pumpIsOn()
  }
  await waitFor(runs, () => `the pump:\n${journal}`)
}

async function expectOrderlyEnd() {
  await expect.poll(processes).toBe('')
  expect(pumpIsOn()).toBe(false)
  await override('')
  await start()
  expect(await plc.read({ paths: ['Pump.Batch'] })).toEqual([batch])
}

beforeAll(async () => {
  device = await startWitnessDevice()
  plant = await startPlant({ manifests: pumpProject(device, 'press'), ready: false })
  const { hub, token } = JSON.parse((await plant.cli('join', 'press', '-o', 'json')).stdout)
  machine = new SystemdContainer({
    [unitFile]: readFileSync(join(repository, `manifests/${unit}.service`)),
    [`${unitFile}.d/all.conf`]: onLoopbackWithoutRealTime,
    'etc/edgewright/agent.env': `EDGEWRIGHT_HUB=${hub}\nEDGEWRIGHT_TOKEN=${token}\n`,
  })
  await machine.booted()
})
beforeEach(async () => {
  await start()
  await plc.write({ values: [{ path: 'Pump.Batch', value: ++batch }] })
})
afterAll(async () => {
  sockets?.close()
  await machine?.remove()
  await Promise.all([plant?.stop(), device?.stopListening()])
})

it('keeps the same PLC process through a crash and a crash loop, and leaves no watcher behind', async () => {
  const [before, since] = [await plcProcess(), performance.now()]
  await machine.run(`${crash}; ${nextAgent}`)
  await override('ExecStart=\nExecStart=/bin/false\nRestartSec=100ms')
  await machine.run(
    `${crash}; ${until(`[ ${property('NRestarts')} -ge 8 ]`)}; rm /var/lib/edgewright/endpoints.json -f`,
  )
  await override('')
  await machine.run(until('[ -e /var/lib/edgewright/endpoints.json ]'))
  await expect.poll(() => machine.run('grep -lsa "SERVICE_RESUL[T]" /proc/[0-9]*/cmdline || true')).toBe('')
  expect(await plcProcess()).toBe(before)
  expect((await plc.status(undefined)).state).toBe('Running')
  expect(device.history('coil', 0, since)).not.toContain(0)
})

it.each([
  ['runs', '', 'true'],
  ['has only just been started anew', '', `${crash}; ${nextAgent}`],
  // systemd would wake a stopped process, so this one gets a signal that it ignores.
  ['does not end when told to', 'KillSignal=SIGURG\nTimeoutStopSec=6', 'true'],
])('has ended the PLC in good order when a stop returns, if the agent %s', async (_when, settings, before) => {
  await override(settings)
  await machine.run(`${before}; ${stop}`)
  expect(pumpIsOn()).toBe(false)
  await expectOrderlyEnd()
})

it.each([
  ['right after kill -9', '', crash],
  [
    "during the crash's own ExecStopPost",
    'ExecStopPost=/bin/sleep 1',
    `${crash}; ${until(`[ ${property('SubState')} = stop-post ]`)}`,
  ],
  ['during the wait for the restart', 'RestartSec=1h', `${crash}; ${restartWait}`],
  ['in a crash loop', 'ExecStart=\nExecStart=/bin/false', `${crash}; ${until(`[ ${property('NRestarts')} -ge 2 ]`)}`],
])('ends the PLC in good order at a stop %s', async (_when, settings, before) => {
  await override(settings)
  await machine.run(`${before}; ${stop}`)
  await expectOrderlyEnd()
})
