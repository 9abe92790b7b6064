import type { OfferedChannel } from '../../field/io-link.ts'
import type { DataType } from '../../ports/types.ts'
import type { Value } from '../../ports/values.ts'
import type { Frame } from './device-visit.ts'

export interface TypedValue {
  type: DataType
  value: Value
}

/** What a channel would be with other settings. */
export interface OtherOrder {
  settings: Record<string, string>
  value: TypedValue
}

export interface ChannelReport {
  name: string
  direction: 'input' | 'output'
  type: DataType
  place: string
  /** As the device sent them. */
  registers?: number[]
  bytes?: Buffer
  raw?: TypedValue
  value?: TypedValue
  otherOrders?: OtherOrder[]
  /** Why it has no value, although it should. */
  problem?: string
  /** Why it was not asked for. */
  skipped?: string
}

export interface DeviceReport {
  name: string
  namespace?: string
  driver?: string
  /** Why the device as a whole failed. */
  problem?: string
  /** Why it was left alone, which is no failure. */
  skipped?: string
  channels: ChannelReport[]
  browsed?: { offered: OfferedChannel[]; isCut: boolean }
  frames: Frame[]
  omittedFrames: number
}

export const hasFailed = ({ problem, channels }: DeviceReport): boolean =>
  problem !== undefined || channels.some((channel) => channel.problem !== undefined)

export const hexBytes = (bytes: Buffer): string => bytes.toString('hex').replace(/..(?!$)/g, '$& ')

export const hexRegisters = (registers: readonly number[]): string =>
  registers.map((register) => register.toString(16).padStart(4, '0')).join(' ')
