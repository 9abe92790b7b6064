import type { DrivenDevice } from '../../field/driven-devices.ts'
import type { DeliveryWait } from '../../field/safe-values.ts'
import { defineService } from '../../protocol/define-service.ts'
import type { UndeliveredOutput } from '../../protocol/services/plc.ts'
import { call } from '../../rpc/service.ts'
import type { Patch } from '../data-space/data-space.ts'
import type { UnreadInput } from './device-inputs.ts'
import type { FieldPlan } from './field-plan.ts'

export interface DeviceReport {
  name: string
  /** Absent until the first exchange has succeeded or failed. */
  link?: { problem?: string }
  unread: UnreadInput[]
  undelivered: UndeliveredOutput[]
  refused: { channel: string; cause: string }[]
}

export interface FieldReport {
  /** Those of the project that are not simulated. */
  devices: DeviceReport[]
  /** Also those of devices that the project no longer has. */
  undelivered: UndeliveredOutput[]
  /** The devices whose inputs logic waits for. */
  awaited: string[]
}

export interface FieldThreadData {
  listenAddress: string
  dataDir: string
  /** What an earlier process may have left at the devices. */
  leftBehind: DrivenDevice[]
  /** The thread counts here, to show that it is alive. */
  pulse: Int32Array
}

/** What the main thread asks of the field's thread. A call's effects have been reported by the time it is answered. */
export const fieldService = defineService('field', 'plc', {
  /** Goes over to a space whose tasks do not run yet. `afresh` forgets what people have written. */
  attach: call<{ plan: FieldPlan | undefined; afresh: boolean }, void>(),
  /** Resolves once each of these devices has answered anew, or has had its timeout. */
  hear: call<{ devices: string[] }, void>(),
  /** Connects and reads for the space of an online change, and resolves once its inputs are there. */
  stage: call<{ plan: FieldPlan; newlyWired: string[] }, void>(),
  /** From now on the staged space takes over by itself, at the moment that its tasks are released. */
  arm: call<{ forces: Patch[] }, void>(),
  /** Ends the staging, either way. */
  conclude: call<{ isSwapped: boolean }, void>(),
  write: call<{ patches: Patch[] }, void>(),
  /** Replaces all forces. */
  force: call<{ patches: Patch[] }, void>(),
  /** Resolves once each safe value that is due has been confirmed, or has a stated cause why not. */
  deliver: call<DeliveryWait, void>(),
  /** Closes every link, since the process is about to end. */
  close: call<void, void>(),
  /** Stops trying for removed outputs, and answers them. */
  giveUp: call<{ names: string[] }, string[]>(),
})

/** What the field's thread tells the main thread. */
export const fieldEvents = defineService('field-events', 'plc', {
  report: call<FieldReport, void>(),
  driven: call<DrivenDevice[], void>(),
  overdue: call<{ task: string }, void>(),
})
