import type { DeviceDefinition } from '../../ports/control-project.ts'
import { formatType } from '../../ports/types.ts'
import type { IoSettings } from './io-device.ts'

// What the agent of 0.1.0 acts on. It ignores any other field, and would then read and write something else than is declared.

const knownSettings: Record<string, readonly string[] | undefined> = {
  modbusClient: ['host', 'port', 'unitId', 'wordOrder', 'literalAddresses'],
  modbusServer: ['port', 'wordOrder', 'literalAddresses'],
  processImage: ['address'],
  simulated: ['standsFor'],
}
const knownOfChannels = ['name', 'isOutput', 'raw', 'table', 'address', 'bit', 'scaling']
/** These say what that agent does anyway. */
const itsOwnWays: Record<string, unknown> = { otherBits: 'clear', write: 'always' }

const unknownIn = (fields: object, known: readonly string[]): string | undefined =>
  Object.entries(fields).find(
    ([name, value]) => value !== undefined && !known.includes(name) && value !== itsOwnWays[name],
  )?.[0]

/** Names something in a device's spec that the agent of 0.1.0 does not know, if there is any. */
export function unknownToFirstRelease({ settings }: DeviceDefinition<IoSettings>): string | undefined {
  const {
    onLinkLoss: _loss,
    pollMs: _poll,
    timeoutMs: _timeout,
    credentials: _credentials,
    channels,
    ...chosen
  } = settings
  const [driver = '', own = {}] = Object.entries(chosen)[0] ?? []
  const known = knownSettings[driver]
  if (!known) return driver
  const setting = unknownIn(own, known)
  if (setting) return `${driver}.${setting}`
  for (const channel of channels) {
    const field = formatType(channel.raw).includes('STRING') ? 'a string' : unknownIn(channel, knownOfChannels)
    if (field) return `${field} in the channel ${channel.name}`
  }
  return undefined
}
