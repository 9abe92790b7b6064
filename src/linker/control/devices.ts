import { bitProblem } from '../../field/channel-place.ts'
import { type ChosenDriver, driverOf, isServer } from '../../field/device-driver.ts'
import { cellsOf } from '../../field/terminals.ts'
import type { DeviceDefinition } from '../../ports/control-project.ts'
import { defaultComponent } from '../../ports/layout.ts'
import { parseType } from '../../ports/type-syntax.ts'
import { type DataType, elementary, formatType } from '../../ports/types.ts'
import { type IoChannel, type IoSettings, qualityPort } from '../../protocol/parts/io-device.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import type { Resource } from '../../resources/resource.ts'
import type { Field, LinkContext } from '../part-linker.ts'
import { linkBlock, type PortDraft, reporting, withoutDuplicates } from './blocks.ts'
import { durationWithin } from './tasks.ts'

type Spec = Specs['IoDevice']
type ChannelSpec = Spec['channels'][number]

function zeroOf(type: DataType): unknown {
  return type.kind === 'array' ? Array.from({ length: type.count }, () => zeroOf(type.element)) : 0
}

function placeProblem(spec: Spec, given: ChannelSpec, channel: IoChannel): string | undefined {
  const driver = driverOf(spec)?.driver
  if (!driver?.placeProblem) return undefined
  if (given.address === undefined) return 'set its address'
  return bitProblem(channel) ?? driver.placeProblem(channel)
}

/** Two outputs in one place would fight; so would anything in a server, which has one set of registers. */
function checkOverlaps(spec: Spec, placed: readonly { channel: IoChannel; field: Field }[]): void {
  if (!driverOf(spec)?.driver.placeProblem) return
  const owners = new Map<string, IoChannel[]>()
  for (const { channel, field } of placed.filter((each) => each.channel.isOutput || isServer(spec))) {
    const keys = cellsOf(channel)
    const rival = keys
      .flatMap((key) => owners.get(key) ?? [])
      .find(({ bit }) => bit === undefined || channel.bit === undefined || bit === channel.bit)
    if (rival) field.at('address').error('Duplicate', `it overlaps the channel ${rival.name}; move one of them`)
    for (const key of keys) owners.set(key, [...(owners.get(key) ?? []), channel])
  }
}

function linkChannel(
  spec: Spec,
  given: ChannelSpec,
  field: Field,
): { channel: IoChannel; port: PortDraft; field: Field } | undefined {
  const { name, table, address = 0, bit, scale, offset, initial, expose } = given
  const type = reporting(field.at('type'), 'InvalidType', () => parseType(given.type))
  const raw =
    given.rawType === undefined
      ? type
      : reporting(field.at('rawType'), 'InvalidType', () => parseType(given.rawType ?? ''))
  if (!type || !raw) return undefined
  const isOutput = given.direction === 'output'
  const isConverted = scale !== undefined || offset !== undefined || given.rawType !== undefined
  const channel = {
    name,
    isOutput,
    raw,
    table,
    address,
    bit,
    scaling: isConverted ? { scale: scale ?? 1, offset: offset ?? 0 } : undefined,
  }
  const isNumber = (each: DataType): boolean => each.kind === 'elementary' && each.name !== 'BOOL'
  if (formatType(type).includes('STRING'))
    field.at('type').error('InvalidType', 'a channel cannot be a string; use an array of BYTE')
  else if (isConverted && (!isNumber(type) || !isNumber(raw) || scale === 0))
    field.error('Invalid', 'rawType, scale and offset are for numbers, and scale cannot be 0')
  else {
    const problem = placeProblem(spec, given, channel)
    if (problem) field.error('Invalid', problem)
  }
  if (!isOutput && given.safeValue !== undefined)
    field.at('safeValue').error('Invalid', 'only an output has a safe value; inputs follow onLinkLoss')
  const safeValue = isOutput ? (given.safeValue ?? zeroOf(type)) : undefined
  return {
    channel,
    field,
    port: { name, type, field, expose, safeValue, initial: initial ?? safeValue, direction: isOutput ? 'in' : 'out' },
  }
}

function checkDriverSettings(devices: readonly { device: Resource<'IoDevice'>; field: Field }[]): void {
  const earlier = new Map<string, { name: string; settings: ChosenDriver['own'] }[]>()
  for (const { device, field } of devices) {
    const chosen = driverOf(device.spec)
    if (!chosen) continue
    const { key, driver, own } = chosen
    const alike = earlier.get(key) ?? []
    for (const mistake of driver.checkSettings?.(own, alike) ?? [])
      field.at(key, mistake.field).error(mistake.reason, mistake.message)
    alike.push({ name: device.metadata.name, settings: own })
    earlier.set(key, alike)
  }
}

export function linkDevices(context: LinkContext): DeviceDefinition<IoSettings>[] {
  const named = context.all('IoDevice').map((device) => ({
    device,
    field: context.specField(device),
    name: `${device.spec.component ?? defaultComponent}/${device.spec.name ?? device.metadata.name}`,
  }))
  checkDriverSettings(named)
  return withoutDuplicates(named, 'IoDevice named').map(({ device: { spec, metadata }, field, name }) => {
    const { simulated, onLinkLoss } = spec
    const chosen = driverOf(spec)
    const linked = spec.channels.flatMap(
      (channel, index) => linkChannel(spec, channel, field.at('channels', index)) ?? [],
    )
    checkOverlaps(spec, linked)
    const expose = [...new Set(spec.channels.flatMap((channel) => channel.expose ?? []))]
    const quality: PortDraft = {
      name: qualityPort,
      type: elementary('BOOL'),
      direction: 'out',
      field,
      expose,
      initial: simulated !== undefined,
    }
    const times = {
      pollMs: durationWithin(field.at('pollInterval'), spec.pollInterval, 1000, 3.6e9) / 1000,
      timeoutMs: durationWithin(field.at('timeout'), spec.timeout, 1e4, 3.6e9) / 1000,
    }
    const settings = {
      ...(chosen && { [chosen.key]: chosen.own }),
      onLinkLoss,
      ...times,
      channels: linked.map(({ channel }) => channel),
    }
    return {
      ...linkBlock([quality, ...linked.map(({ port }) => port)]),
      name,
      resource: metadata.name,
      isSimulated: simulated !== undefined,
      settings,
    }
  })
}
