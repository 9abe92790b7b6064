import { isServer } from '../../field/device-driver.ts'
import { describeFailures } from '../../field/failure-text.ts'
import type { DeviceDefinition } from '../../ports/control-project.ts'
import type { IoSettings } from '../../protocol/parts/io-device.ts'
import type { Finding } from '../../protocol/report.ts'
import type { UnreadInput } from './device-inputs.ts'
import type { DeviceReport } from './field-service.ts'

const fateOfInputs = ({ onLinkLoss }: IoSettings): string => (onLinkLoss === 'hold' ? 'hold their values' : 'are zero')

export function linkFinding({ settings }: DeviceDefinition<IoSettings>, problem: string): Finding {
  // A server that nobody asks yet is ready all the same.
  const severity = isServer(settings) && problem.startsWith('no client') ? 'warning' : 'error'
  return {
    severity,
    reason: 'LinkLost',
    message: `the link is down (${problem}); its inputs ${fateOfInputs(settings)} until it is back`,
  }
}

/** An input that the device has yet to send is only a warning, since it still has its `timeout`. */
function unreadFinding({ settings }: DeviceDefinition<IoSettings>, unread: readonly UnreadInput[]): Finding {
  const failed = unread.filter(({ cause }) => cause !== undefined)
  const named = (failed.length > 0 ? failed : unread).map(({ channel, cause = 'not sent yet' }) => ({ channel, cause }))
  return {
    severity: failed.length > 0 ? 'error' : 'warning',
    reason: 'ChannelUnread',
    message: `there is no valid value for ${describeFailures(named)}; such inputs ${fateOfInputs(settings)}`,
  }
}

/** A status shows only the first error, so that one tells of the others too. */
function withErrorsJoined(found: readonly Finding[]): Finding[] {
  const errors = found.filter(({ severity }) => severity === 'error')
  const message = errors.map((each) => each.message).join('. Also, ')
  return [
    ...errors.slice(0, 1).map((first) => ({ ...first, message })),
    ...found.filter((each) => !errors.includes(each)),
  ]
}

/** What an IoDevice's status says. */
export function deviceFindings(device: DeviceDefinition<IoSettings>, report: DeviceReport | undefined): Finding[] {
  const { simulated } = device.settings
  const { link, unread = [], undelivered = [], refused = [] } = report ?? {}
  const error = (reason: Finding['reason'], message: string): Finding => ({ severity: 'error', reason, message })
  const found: Finding[] = []
  if (simulated) {
    const message = `it is simulated${simulated.standsFor ? `, in place of ${simulated.standsFor}` : ''}; nothing reaches the field`
    found.push({ severity: 'warning', reason: 'Simulated', message })
  } else if (!link) found.push(error('LinkLost', 'the device has not answered yet'))
  else if (link.problem) found.push(linkFinding(device, link.problem))
  if (undelivered.length > 0) {
    const message = `the safe value has not reached ${describeFailures(undelivered)}; the node keeps trying`
    found.push(error('SafeValueNotDelivered', message))
  }
  if (refused.length > 0)
    found.push(
      error(
        'WriteRefused',
        `the device refuses ${describeFailures(refused)}; check each channel's place, range and access rights`,
      ),
    )
  if (unread.length > 0 && !link?.problem) found.push(unreadFinding(device, unread))
  return withErrorsJoined(found).map((finding) => ({
    ...finding,
    resource: { kind: 'IoDevice', name: device.resource },
  }))
}
