import { isServer } from '../../field/device-driver.ts'
import { describeFailures } from '../../field/failure-text.ts'
import type { DeviceDefinition } from '../../ports/control-project.ts'
import type { IoSettings } from '../../protocol/parts/io-device.ts'
import type { Finding } from '../../protocol/report.ts'
import type { DeviceReport } from './field-service.ts'

export function linkFinding({ settings }: DeviceDefinition<IoSettings>, problem: string): Finding {
  const inputs = settings.onLinkLoss === 'hold' ? 'hold their values' : 'are zero'
  // A server that nobody asks yet is ready all the same.
  const severity = isServer(settings) && problem.startsWith('no client') ? 'warning' : 'error'
  return {
    severity,
    reason: 'LinkLost',
    message: `the link is down (${problem}); its inputs ${inputs} until it is back`,
  }
}

/** What an IoDevice's status says. The first error decides its reason, so that one names the channels too. */
export function deviceFindings(device: DeviceDefinition<IoSettings>, report: DeviceReport | undefined): Finding[] {
  const { simulated } = device.settings
  const { link, undelivered = [], refused = [] } = report ?? {}
  const error = (reason: Finding['reason'], message: string): Finding => ({ severity: 'error', reason, message })
  const found: Finding[] = []
  if (simulated) {
    const message = `it is simulated${simulated.standsFor ? `, in place of ${simulated.standsFor}` : ''}; nothing reaches the field`
    found.push({ severity: 'warning', reason: 'Simulated', message })
  } else if (!link) found.push(error('LinkLost', 'the device has not answered yet'))
  else if (link.problem) found.push(linkFinding(device, link.problem))
  if (undelivered.length > 0) {
    const message = `the safe value has not reached ${describeFailures(undelivered)}; the node keeps trying`
    if (found[0]?.severity === 'error') found[0].message += `. Also, ${message}`
    else found.push(error('SafeValueNotDelivered', message))
  }
  if (refused.length > 0)
    found.push(
      error('WriteRefused', `the device refuses ${describeFailures(refused)}; check the address and the range`),
    )
  return found.map((finding) => ({ ...finding, resource: { kind: 'IoDevice', name: device.resource } }))
}
