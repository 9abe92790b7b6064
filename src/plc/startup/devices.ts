import { isDeepStrictEqual } from 'node:util'
import type { DeviceDefinition } from '../../protocol/parts/control.ts'
import type { IoSettings } from '../../protocol/parts/io-device.ts'
import type { Finding } from '../../protocol/report.ts'
import { canonicalJson } from '../../resources/content-hash.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { DeviceRunner } from '../io/device-runner.ts'
import { plc } from '../plc.ts'

/** Otherwise some output is driven no more, and must be left safe. */
function drivesAllOf(next: IoSettings, before: IoSettings): boolean {
  const isSameDevice = (['modbusClient', 'modbusServer', 'processImage'] as const).every((key) =>
    isDeepStrictEqual(next[key], before[key]),
  )
  const outputs = new Set(next.channels.map(canonicalJson))
  return isSameDevice && before.channels.every((channel) => !channel.isOutput || outputs.has(canonicalJson(channel)))
}

/** Keeps a runner for each IoDevice of the project. One that an online change leaves alone keeps its connection. */
export default async function runDevices(context: HostContext): Promise<void> {
  const core = await context.use(plc)
  const runners = new Map<string, DeviceRunner>()

  function reporter({ name, resource, settings }: DeviceDefinition<IoSettings>): (problem: string | undefined) => void {
    const about = { resource: { kind: 'IoDevice', name: resource } }
    // A server that nobody asks yet is ready all the same.
    const severityOf = (problem: string): Finding['severity'] =>
      settings.modbusServer && problem.startsWith('no client') ? 'warning' : 'error'
    let wasLost = false
    core.setFindings(name, [
      { ...about, severity: 'error', reason: 'LinkLost', message: 'the device has not answered yet' },
    ])
    return (problem) => {
      core.links.set(name, problem ? { ...core.links.get(name), isUp: false } : { isUp: true, heardAt: Date.now() })
      // Only the first cause is told, since each new text is a write to the API.
      if (problem && wasLost) return
      const message = `the link is down (${problem}); its inputs ${settings.onLinkLoss === 'hold' ? 'hold their values' : 'are zero'} until it is back`
      core.setFindings(name, problem ? [{ ...about, severity: severityOf(problem), reason: 'LinkLost', message }] : [])
      if (Boolean(problem) === wasLost) return
      wasLost = Boolean(problem)
      const severity = problem && severityOf(problem) === 'error' ? 'Warning' : 'Info'
      context.notify({
        name: 'Arp.Io.LinkStateChanged',
        sender: `IoDevice/${resource}`,
        severity,
        message: `IoDevice/${resource}: ${problem ? message : 'the link is up'}`,
        payload: { up: !problem },
      })
    }
  }

  function start(device: DeviceDefinition<IoSettings>, predecessor: Promise<void> | undefined): DeviceRunner {
    const {
      name,
      resource,
      settings: { simulated },
    } = device
    const runner = new DeviceRunner(device, core.device(name), {
      listenAddress: context.options.listenAddress,
      predecessor,
      onProblem: simulated ? () => undefined : reporter(device),
    })
    const message = `it is simulated${simulated?.standsFor ? `, in place of ${simulated.standsFor}` : ''}; nothing reaches the field`
    if (simulated)
      core.setFindings(name, [
        { severity: 'warning', reason: 'Simulated', message, resource: { kind: 'IoDevice', name: resource } },
      ])
    return runner
  }

  core.events.on('project', (project) => {
    const devices = (project?.definition.devices ?? []) as DeviceDefinition<IoSettings>[]
    const endings: Promise<void>[] = []
    for (const [name, runner] of runners) {
      const next = devices.find((device) => device.name === name)
      if (next && isDeepStrictEqual(next, runner.definition)) {
        runner.ports = core.device(name)
        continue
      }
      const goesOn = next !== undefined && drivesAllOf(next.settings, runner.definition.settings)
      endings.push(runner.stop(goesOn).then(() => (next ? undefined : core.setFindings(name, []))))
      runners.delete(name)
    }
    const predecessor = Promise.all(endings).then(() => undefined)
    for (const device of devices) if (!runners.has(device.name)) runners.set(device.name, start(device, predecessor))
  })

  // Safe values do not wait for the next poll.
  core.events.on('status', () => runners.forEach((runner) => runner.hurry()))

  context.onClose(async () => {
    await core.controller.shutDown()
    await Promise.all(runners.values().map((runner) => runner.stop(false)))
  })
}
