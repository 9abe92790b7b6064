import { bitProblem } from '../../field/channel-place.ts'
import type { ChosenDriver } from '../../field/device-driver.ts'
import type { FieldDriver, SettingsMistake } from '../../field/field-driver.ts'
import { cellsOf } from '../../field/terminals.ts'
import { parseType } from '../../ports/type-syntax.ts'
import { type DataType, formatType } from '../../ports/types.ts'
import type { ChannelOptions, ChannelSpec, IoChannel } from '../../protocol/parts/io-device.ts'
import type { Field } from '../part-linker.ts'
import { type PortDraft, reporting } from './blocks.ts'
import { warnOfManualAddresses } from './manual-addresses.ts'

export interface LinkedChannel {
  channel: IoChannel
  port: PortDraft
  field: Field
  /** Its place is valid, or it needs none. */
  isPlaced: boolean
}

const isNumber = (type: DataType): boolean => type.kind === 'elementary' && type.name !== 'BOOL'
const hasPlaces = (driver: FieldDriver): boolean => 'placeProblem' in driver || 'locate' in driver

function zeroOf(type: DataType): unknown {
  if (type.kind === 'string') return ''
  return type.kind === 'array' ? Array.from({ length: type.count }, () => zeroOf(type.element)) : 0
}

export function reportMistake(within: Field, { field, reason, message, isWarning }: SettingsMistake): void {
  within.at(...field.split('.'))[isWarning ? 'warn' : 'error'](reason, message)
}

/** Gives the channel its place, and answers why it has none. */
function place({ key, driver }: ChosenDriver, given: ChannelSpec, channel: IoChannel): string | undefined {
  if (driver.placeProblem)
    return given.address === undefined ? 'set its address' : (bitProblem(channel) ?? driver.placeProblem(channel))
  if (!driver.locate) return undefined
  const stray = (['table', 'address', 'bit'] as const).find((name) => given[name] !== undefined)
  const found = stray ? `${stray} is not for ${key}; remove it` : driver.locate(channel)
  if (typeof found === 'string') return found
  Object.assign(channel, found)
  return undefined
}

/** A simulated device takes them all, so that it can stand in for any other without a change to its channels. */
function checkOptions({ key, driver }: ChosenDriver, options: ChannelOptions, field: Field): void {
  for (const name of Object.keys(options) as (keyof ChannelOptions)[])
    if (hasPlaces(driver) && !driver.channelFields?.includes(name))
      field.at(name).error('Invalid', `${name} is not for ${key}; remove it`)
}

function checkDirection({ direction, safeValue, write, qualityPort }: ChannelSpec, field: Field): void {
  if (direction === 'input' && safeValue !== undefined)
    field.at('safeValue').error('Invalid', 'only an output has a safe value; inputs follow onLinkLoss')
  if (direction === 'input' && write) field.at('write').error('Invalid', 'only an output is written; remove it')
  if (direction === 'output' && qualityPort)
    field.at('qualityPort').error('Invalid', 'only an input has a quality port; remove it')
}

function linkChannel(chosen: ChosenDriver, given: ChannelSpec, field: Field): LinkedChannel | undefined {
  const { name, type: typeText, direction, table, address = 0, bit, rawType, scale, offset, ...more } = given
  const { initial, safeValue: givenSafeValue, expose, qualityPort, ...options } = more
  const type = reporting(field.at('type'), 'InvalidType', () => parseType(typeText))
  const raw = rawType === undefined ? type : reporting(field.at('rawType'), 'InvalidType', () => parseType(rawType))
  if (!type || !raw) return undefined
  const isOutput = direction === 'output'
  const isConverted = scale !== undefined || offset !== undefined || rawType !== undefined
  const scaling = isConverted ? { scale: scale ?? 1, offset: offset ?? 0 } : undefined
  const write = isOutput ? (options.write ?? chosen.driver.defaultWrite) : undefined
  const channel = { name, isOutput, raw, table, address, bit, scaling, qualityPort, ...options, write }
  let isPlaced = false
  if (formatType(type).includes('STRING') && !chosen.driver.takesStrings)
    field.at('type').error('InvalidType', `a channel of ${chosen.key} cannot be a string; use an array of BYTE`)
  else if (isConverted && (!isNumber(type) || !isNumber(raw) || scale === 0))
    field.error('Invalid', 'rawType, scale and offset are for numbers, and scale cannot be 0')
  else {
    const problem = place(chosen, given, channel)
    if (problem) field.error('Invalid', problem)
    isPlaced = !problem
  }
  checkOptions(chosen, options, field)
  checkDirection(given, field)
  const safeValue = isOutput ? (givenSafeValue ?? zeroOf(type)) : undefined
  const values = { safeValue, initial: initial ?? safeValue }
  return {
    channel,
    field,
    isPlaced,
    port: { name, type, field, expose, ...values, direction: isOutput ? 'in' : 'out' },
  }
}

/** Two outputs in one place would fight; so would anything in a server, which has one set of registers. */
function checkOverlaps(driver: FieldDriver, placed: readonly LinkedChannel[]): void {
  const owners = new Map<string, IoChannel[]>()
  for (const { channel, field } of placed.filter((each) => each.channel.isOutput || driver.isServer)) {
    const keys = cellsOf(channel)
    const sharers = keys.flatMap((key) => owners.get(key) ?? [])
    const rival = sharers.find(({ bit }) => bit === undefined || channel.bit === undefined || bit === channel.bit)
    const at = driver.locate ? field : field.at('address')
    if (rival) at.error('Duplicate', `it overlaps the channel ${rival.name}; move one of them`)
    for (const key of keys) owners.set(key, [...(owners.get(key) ?? []), channel])
  }
}

export function linkChannels(chosen: ChosenDriver, given: readonly ChannelSpec[], field: Field): LinkedChannel[] {
  const linked = given.flatMap((channel, index) => linkChannel(chosen, channel, field.at(index)) ?? [])
  const placed = linked.filter(({ isPlaced }) => isPlaced)
  if (hasPlaces(chosen.driver)) checkOverlaps(chosen.driver, placed)
  warnOfManualAddresses(chosen, placed)
  const fields = new Map(placed.map((each) => [each.channel, each.field]))
  for (const mistake of chosen.driver.checkChannels?.([...fields.keys()], chosen.own) ?? [])
    reportMistake(fields.get(mistake.channel) ?? field, mistake)
  return linked
}
