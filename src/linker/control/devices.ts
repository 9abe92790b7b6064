import { parseSocketAddress } from '../../protocol/network-targets.ts'
import type { DeviceDefinition } from '../../protocol/parts/control.ts'
import { holdsBits, type IoChannel, type IoSettings, qualityPort, widthOf } from '../../protocol/parts/io-device.ts'
import { defaultComponent } from '../../protocol/ports/layout.ts'
import { parseType } from '../../protocol/ports/type-syntax.ts'
import { type DataType, elementary, formatType } from '../../protocol/ports/types.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import type { Field, LinkContext } from '../part-linker.ts'
import { linkBlock, type PortDraft, reporting, withoutDuplicates } from './blocks.ts'
import { durationWithin } from './tasks.ts'

type Spec = Specs['IoDevice']
type ChannelSpec = Spec['channels'][number]

const maxImageBytes = 60_000

function zeroOf(type: DataType): unknown {
  return type.kind === 'array' ? Array.from({ length: type.count }, () => zeroOf(type.element)) : 0
}

function placeProblem(spec: Spec, given: ChannelSpec, channel: IoChannel): string | undefined {
  const { table, address, bit, isOutput, raw } = channel
  const isBool = formatType(raw) === 'BOOL'
  if (spec.simulated) return undefined
  if (given.address === undefined) return 'set its address'
  if (bit !== undefined && (!isBool || holdsBits(table) || (!table && bit > 7)))
    return 'bit is for a BOOL within a register (0 to 15) or a byte (0 to 7)'
  if (spec.processImage)
    return table
      ? 'table is for Modbus; remove it'
      : address + widthOf(channel) > maxImageBytes
        ? `a process image has at most ${maxImageBytes} bytes`
        : undefined
  if (!table) return 'set its table'
  if (raw.kind !== 'elementary' || (holdsBits(table) && !isBool))
    return `${formatType(raw)} does not fit the table ${table}; use ${holdsBits(table) ? 'BOOL' : 'an elementary type'}`
  if (address + widthOf(channel) > 65_536) return 'it reaches past address 65535'
  // A client can write only coils and holding registers: the node as a client, or others to the node's server.
  const isWritten = isOutput === Boolean(spec.modbusClient)
  return isWritten && table !== 'coil' && table !== 'holdingRegister'
    ? `nobody can write to the table ${table}; change its direction or table`
    : undefined
}

/** Two outputs in one place would fight; so would anything in a server, which has one set of registers. */
function checkOverlaps(spec: Spec, placed: readonly { channel: IoChannel; field: Field }[]): void {
  const owners = new Map<string, IoChannel[]>()
  for (const { channel, field } of spec.simulated
    ? []
    : placed.filter((each) => each.channel.isOutput || spec.modbusServer)) {
    const keys = Array.from(
      { length: widthOf(channel) },
      (_none, index) => `${channel.table} ${channel.address + index}`,
    )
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

export function linkDevices(context: LinkContext): DeviceDefinition<IoSettings>[] {
  const named = context.all('IoDevice').map((device) => ({
    device,
    field: context.specField(device),
    name: `${device.spec.component ?? defaultComponent}/${device.spec.name ?? device.metadata.name}`,
  }))
  for (const [port, [first, ...others]] of Map.groupBy(named, ({ device }) => device.spec.modbusServer?.port)) {
    const message = `IoDevice/${first?.device.metadata.name} listens on port ${port} too; choose another`
    for (const { field } of port ? others : []) field.at('modbusServer', 'port').error('Duplicate', message)
  }
  return withoutDuplicates(named, 'IoDevice named').map(({ device: { spec, metadata }, field, name }) => {
    const { modbusClient, modbusServer, processImage, simulated, onLinkLoss } = spec
    const linked = spec.channels.flatMap(
      (channel, index) => linkChannel(spec, channel, field.at('channels', index)) ?? [],
    )
    checkOverlaps(spec, linked)
    if (processImage && (parseSocketAddress(processImage.address)?.protocol ?? 'tls') === 'tls') {
      field
        .at('processImage', 'address')
        .error('Invalid', 'write it like tcp://127.0.0.1:7000, udp://127.0.0.1:7000 or unix:///run/fieldbus.sock')
    }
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
      modbusClient,
      modbusServer,
      processImage,
      simulated,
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
