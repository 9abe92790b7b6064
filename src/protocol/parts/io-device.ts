import { type DataType, sizeOf } from '../../ports/types.ts'
import type { Specs } from '../../resources/generated/kinds.ts'

export const qualityPort = 'Quality'

export type ModbusTable = 'coil' | 'discreteInput' | 'holdingRegister' | 'inputRegister'

export interface IoChannel {
  name: string
  isOutput: boolean
  /** The type on the wire. */
  raw: DataType
  table?: ModbusTable
  address: number
  bit?: number
  scaling?: { scale: number; offset: number }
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
}

export const holdsBits = (table: ModbusTable | undefined): boolean => table === 'coil' || table === 'discreteInput'

/** In coils, in registers or, in a process image, in bytes. */
export const widthOf = ({ table, raw }: IoChannel): number =>
  table ? (holdsBits(table) ? 1 : Math.ceil(sizeOf(raw) / 2)) : sizeOf(raw)
