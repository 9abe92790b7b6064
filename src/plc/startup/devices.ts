import { describeFailures } from '../../field/failure-text.ts'
import type { DeviceDefinition } from '../../ports/control-project.ts'
import type { IoSettings } from '../../protocol/parts/io-device.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { linkFinding } from '../field/device-findings.ts'
import { plc } from '../plc.ts'

/** Sends a notification when a link goes down or comes back, and when a safe value does not arrive. */
export default async function announceDevices(context: HostContext): Promise<void> {
  const core = await context.use(plc)
  const { field } = core.controller
  const lost = new Set<string>()
  let undelivered = new Set<string>()

  function announceLinks(): void {
    const devices = (core.project?.definition.devices ?? []) as DeviceDefinition<IoSettings>[]
    for (const name of lost) if (!devices.some((device) => device.name === name)) lost.delete(name)
    for (const { name, link } of field.report.devices) {
      const device = devices.find((each) => each.name === name)
      if (!device || !link || Boolean(link.problem) === lost.has(name)) continue
      const finding = link.problem ? linkFinding(device, link.problem) : undefined
      lost[finding ? 'add' : 'delete'](name)
      context.notify({
        name: 'Arp.Io.LinkStateChanged',
        sender: `IoDevice/${device.resource}`,
        severity: finding?.severity === 'error' ? 'Warning' : 'Info',
        message: `IoDevice/${device.resource}: ${finding?.message ?? 'the link is up'}`,
        payload: { up: !finding },
      })
    }
  }

  function announceUndelivered(): void {
    const fresh = field.report.undelivered.filter(({ channel }) => !undelivered.has(channel))
    undelivered = new Set(field.report.undelivered.map(({ channel }) => channel))
    if (fresh.length === 0) return
    const message = `The safe value has not reached ${describeFailures(fresh)}`
    context.notify({ name: 'Arp.Io.SafeValueNotDelivered', sender: 'PLC', severity: 'Error', message })
  }

  core.events.on('status', () => {
    announceLinks()
    announceUndelivered()
  })
}
