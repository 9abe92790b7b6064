import type { Grade } from '../../ports/quality.ts'
import type { DataType } from '../../ports/types.ts'
import { defineService } from '../../protocol/define-service.ts'
import type { PublisherContent } from '../../protocol/parts/mqtt-publisher.ts'
import type { Finding } from '../../protocol/report.ts'
import type { Assignment } from '../../protocol/services/plc.ts'
import { call, type Client } from '../../rpc/service.ts'
import type { AlarmState } from './entry.ts'

export interface NodeIdentity {
  name: string
  namespace: string
  dataDir: string
}

/** A variable, and where its bytes lie in each sample. */
export interface SampledVariable {
  path: string
  port: { name: string }
  type: DataType
  span: number
  offset: number
  /** Nothing in the project would overwrite it. */
  canBeWritten: boolean
}

export interface Catalog {
  id: number
  variables: SampledVariable[]
  /** Why the variables are not all that the resource asks for. */
  findings: Finding[]
}

/** The quality of a variable that is not simply good. */
export type Mark = [index: number, grade: Grade, sourceTime?: number]

export interface Sample {
  time: number
  /** Absent if it is the one that the caller knows. */
  catalog?: Catalog
  /** One for each task or device, and each from one cycle. */
  spans: Uint8Array[]
  marks: Mark[]
}

export interface PublisherFigures {
  isDelivering: boolean
  sent: number
  buffered: number
  bufferBytes: number
  dropped: number
  commandsWritten: number
  commandsRefused: number
}

/** What the PLC asks of the publishers' thread. */
export const publisherThreadService = defineService('publisher-thread', 'plc', {
  configure: call<{ part: string; content: PublisherContent }, void>(),
  /** Says goodbye to the broker, and stores what it has not confirmed. */
  close: call<{ part: string }, void>(),
  figures: call<void, [part: string, figures: PublisherFigures][]>(),
})

/** What that thread asks of the PLC. */
export const publisherHostService = defineService('publisher-host', 'plc', {
  sample: call<{ part: string; knownCatalog?: number }, Sample>(),
  /** The present state of every alarm. `alarmChanges` goes on from there. */
  alarms: call<{ part: string }, AlarmState[]>(),
  /** Waits until there are any. */
  alarmChanges: call<{ part: string }, { changes: AlarmState[]; dropped: number }>(),
  /** Writes all or none, and answers the full paths. */
  write: call<{ part: string; values: Assignment[] }, string[]>(),
  noteRefusal: call<{ part: string; cause: string }, void>(),
  report: call<{ part: string; findings: Finding[] }, void>(),
})

export type PublisherHost = Client<typeof publisherHostService.methods>

/** Under the node's data folder. */
export const folderOf = (part: string): string => `publishers/${part}`
export const bufferFolderOf = (part: string): string => `${folderOf(part)}/buffer`
