import { type ChosenDriver, driverOf } from '../../field/device-driver.ts'
import type { DeviceDefinition } from '../../ports/control-project.ts'
import { defaultComponent } from '../../ports/layout.ts'
import { elementary } from '../../ports/types.ts'
import { type IoSettings, qualityPort } from '../../protocol/parts/io-device.ts'
import type { Resource } from '../../resources/resource.ts'
import { clientCredentials, type CredentialNames } from '../access/client-credentials.ts'
import type { Field, LinkContext } from '../part-linker.ts'
import { linkBlock, type PortDraft, withoutDuplicates } from './blocks.ts'
import { linkChannels, type LinkedChannel, reportMistake } from './device-channels.ts'
import { durationWithin } from './tasks.ts'

interface NamedDevice {
  name: string
  device: Resource<'IoDevice'>
  chosen: ChosenDriver
  field: Field
}

function checkDriverSettings(devices: readonly NamedDevice[]): void {
  const earlier = new Map<string, { name: string; settings: ChosenDriver['own'] }[]>()
  for (const { device, chosen, field } of devices) {
    const { key, driver, own } = chosen
    const alike = earlier.get(key) ?? []
    for (const mistake of driver.checkSettings?.(own, alike) ?? []) reportMistake(field.at(key), mistake)
    alike.push({ name: device.metadata.name, settings: own })
    earlier.set(key, alike)
  }
}

/** The device's own quality port, the channels, and then the quality ports of single channels. */
function portsOf(linked: readonly LinkedChannel[], field: Field, isSimulated: boolean): PortDraft[] {
  const flag = { type: elementary('BOOL'), direction: 'out', initial: isSimulated } as const
  const ports = linked.map(({ port }) => port)
  return [
    { name: qualityPort, ...flag, field, expose: [...new Set(ports.flatMap(({ expose }) => expose ?? []))] },
    ...ports,
    ...linked.flatMap(({ channel: { qualityPort: name }, port }) =>
      name ? [{ name, ...flag, field: port.field, expose: port.expose }] : [],
    ),
  ]
}

function linkDevice({ name, device: { spec, metadata }, chosen, field }: NamedDevice): DeviceDefinition<IoSettings> {
  const linked = linkChannels(chosen, spec.channels, field.at('channels'))
  const isSimulated = spec.simulated !== undefined
  const settings = {
    [chosen.key]: chosen.own,
    onLinkLoss: spec.onLinkLoss,
    pollMs: durationWithin(field.at('pollInterval'), spec.pollInterval, 1000, 3.6e9) / 1000,
    timeoutMs: durationWithin(field.at('timeout'), spec.timeout, 1e4, 3.6e9) / 1000,
    channels: linked.map(({ channel }) => channel),
    credentials: clientCredentials(field.at(chosen.key), chosen.own as CredentialNames),
  }
  return { ...linkBlock(portsOf(linked, field, isSimulated)), name, resource: metadata.name, isSimulated, settings }
}

export function linkDevices(context: LinkContext): DeviceDefinition<IoSettings>[] {
  const named = context.all('IoDevice').map((device): NamedDevice => ({
    device,
    // The schema demands exactly one driver.
    chosen: driverOf(device.spec) as ChosenDriver,
    field: context.specField(device),
    name: `${device.spec.component ?? defaultComponent}/${device.spec.name ?? device.metadata.name}`,
  }))
  checkDriverSettings(named)
  return withoutDuplicates(named, 'IoDevice named').map(linkDevice)
}
