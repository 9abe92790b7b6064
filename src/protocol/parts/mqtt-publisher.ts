import type { ClientCredentials } from '../access/identity.ts'
import { definePart } from '../part.ts'

export interface SparkplugSettings {
  group: string
  /** The default is the node's name, which the linker does not know. */
  edgeNode?: string
  primaryHost?: string
}

/** A change of any of these takes a new connection. */
export interface BrokerSettings {
  url: string
  credentials?: ClientCredentials
  clientId?: string
  timeoutMs: number
  /** For JSON, what comes before the node's name. */
  topic?: string
  sparkplug?: SparkplugSettings
}

export interface PublisherContent {
  broker: BrokerSettings
  /** Paths and patterns. The node follows them in whichever project it runs. */
  variables: string[]
  writable: string[]
  alarms: boolean
  intervalMs: number
  deadband: number
  deadbands: { variable: string; deadband: number }[]
  /** 0 accepts a command of any age. */
  maxCommandAgeMs: number
  maxBufferBytes: number
  deletionPolicy: 'Retain' | 'Delete'
  uid?: string
}

export const mqttPublisherPart = definePart<PublisherContent>('mqtt-publisher', { host: 'plc', after: ['control'] })
