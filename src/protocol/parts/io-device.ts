import { type DataType, sizeOf } from '../../ports/types.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import type { ClientCredentials } from '../access/identity.ts'

export const qualityPort = 'Quality'

export type ModbusTable = 'coil' | 'discreteInput' | 'holdingRegister' | 'inputRegister'

export type ChannelSpec = Specs['IoDevice']['channels'][number]

/** The fields of a channel that only some drivers take. They reach the driver as they were written. */
export type ChannelOptions = Omit<
  ChannelSpec,
  | 'name'
  | 'type'
  | 'direction'
  | 'table'
  | 'address'
  | 'bit'
  | 'rawType'
  | 'scale'
  | 'offset'
  | 'initial'
  | 'safeValue'
  | 'expose'
  | 'qualityPort'
>

export interface IoChannel extends ChannelOptions {
  name: string
  isOutput: boolean
  /** The type on the wire. */
  raw: DataType
  table?: ModbusTable
  /** Outside Modbus, the data block, node or topic in whose bytes `address` counts. */
  area?: string
  address: number
  bit?: number
  /** How many addresses it takes, where its driver knows better than its type. */
  width?: number
  scaling?: { scale: number; offset: number }
  qualityPort?: string
}

/** The field of an IoDevice's spec that chooses a driver, and holds its settings. */
export type DriverKey = Exclude<
  keyof Specs['IoDevice'],
  'name' | 'component' | 'pollInterval' | 'timeout' | 'onLinkLoss' | 'channels' | 'nodeSelector'
>
export type DriverSettings = Pick<Specs['IoDevice'], DriverKey>

/** The `settings` of a device in the control project. */
export interface IoSettings extends DriverSettings, Pick<Specs['IoDevice'], 'onLinkLoss'> {
  pollMs: number
  timeoutMs: number
  channels: IoChannel[]
  /** From the Secrets that the driver's `loginSecret`, `trustStore` and `identityStore` name. */
  credentials?: ClientCredentials
}

export const holdsBits = (table: ModbusTable | undefined): boolean => table === 'coil' || table === 'discreteInput'

/** In coils, in registers or, outside Modbus, in bytes. */
export function widthOf({ table, raw, width }: IoChannel): number {
  if (!table) return width ?? sizeOf(raw)
  if (holdsBits(table)) return 1
  // Text that fills its registers has no NUL after it.
  return Math.ceil((raw.kind === 'string' ? raw.length * (raw.wide ? 2 : 1) : sizeOf(raw)) / 2)
}

/** The names of a device's ports that are no channels. */
export const qualityPortsOf = ({ channels }: IoSettings): string[] => [
  qualityPort,
  ...channels.flatMap((channel) => channel.qualityPort ?? []),
]
