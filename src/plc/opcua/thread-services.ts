import type { Quality } from '../../ports/quality.ts'
import type { DataType } from '../../ports/types.ts'
import type { Value } from '../../ports/values.ts'
import { defineService } from '../../protocol/define-service.ts'
import type { OpcUaContent } from '../../protocol/parts/opc-ua-server.ts'
import type { Alarm } from '../../protocol/services/alarms.ts'
import type { Notification } from '../../protocol/services/notifications.ts'
import type { Assignment } from '../../protocol/services/plc.ts'
import { call, type Client } from '../../rpc/service.ts'

/** A port or a part of one. It comes after its parent. */
export interface ProvidedVariable {
  path: string
  /** The path of the variable that holds it, or `<component>/<instance>`. */
  parent: string
  type: DataType
  description?: string
  isWritable: boolean
  isLogged: boolean
}

export interface ServerSettings {
  content: OpcUaContent
  node: { name: string; namespace: string; dataDir: string; listenAddress: string }
}

/** What the PLC asks of the server's thread. */
export const serverThreadService = defineService('opc-ua-thread', 'plc', {
  /** All that takes long, while the version before still serves. */
  prepare: call<ServerSettings, void>(),
  listen: call<void, void>(),
  showVariables: call<ProvidedVariable[], void>(),
  showAlarms: call<Alarm[], void>(),
  setTrust: call<OpcUaContent['trust'], void>(),
  close: call<void, void>(),
})

export type WriteOutcome = 'Good' | 'BadNodeIdUnknown' | 'BadNotWritable' | 'BadOutOfRange'

/** What that thread asks of the PLC, beside the access, alarms and history services. */
export const serverHostService = defineService('opc-ua-host', 'plc', {
  /** The values of one task come from one cycle. */
  read: call<string[], { values: (Value | undefined)[]; qualities: Quality[] }>(),
  /** Those that are good land together. */
  write: call<Assignment[], WriteOutcome[]>(),
  notify: call<Omit<Notification, 'timestamp' | 'sender'>, void>(),
  setTrustsNobody: call<boolean, void>(),
  log: call<string, void>(),
})

export type ServerHost = Client<typeof serverHostService.methods>
