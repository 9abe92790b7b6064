import { setTimeout as delay } from 'node:timers/promises'
import type { StoredObject } from '../kube/api-object.ts'
import { plcOversightService } from '../protocol/services/plc-oversight.ts'
import { type PlcStatus, plcService } from '../protocol/services/plc.ts'
import { CodedError } from '../resources/coded-error.ts'
import { isMap } from '../resources/reading/manifest.ts'
import type { NodeConnection } from './node-connection.ts'

const lastApplied = 'kubectl.kubernetes.io/last-applied-configuration'
const arrivesWithinMs = 5000
const nextProcessWithinMs = 30_000

const at = (value: unknown, ...path: string[]): unknown =>
  path.reduce((inner, key) => (isMap(inner) ? inner[key] : undefined), value)

function parsed(text: string | undefined): unknown {
  try {
    return JSON.parse(text ?? '')
  } catch {
    return undefined
  }
}

/** kubectl, Flux and Argo CD put back what their files say, with or without a commit. */
function isRunningDeclaredByOthers({ metadata }: StoredObject): boolean {
  const managers = at(metadata, 'managedFields')
  const ownsState = (manager: unknown): boolean =>
    at(manager, 'operation') === 'Apply' && at(manager, 'fieldsV1', 'f:spec', 'f:plc', 'f:state') !== undefined
  return (
    at(parsed(metadata.annotations?.[lastApplied]), 'spec', 'plc', 'state') === 'Running' ||
    (Array.isArray(managers) && managers.some(ownsState))
  )
}

/**
 * Records in the EdgeNode what a command has done. The node's own latch keeps a stop, so the field is left alone where
 * another tool would set it back, since the node would take that for an order to start.
 */
export async function recordState(
  node: NodeConnection,
  state: 'Running' | 'Stopped',
  status: PlcStatus,
): Promise<void> {
  const { api, namespace, name } = node
  const address = { kind: 'EdgeNode', namespace, name }
  const hasLatch = status.declaredState !== undefined
  if (hasLatch && state === 'Running') await node.client(plcOversightService).expectRunning()
  if (hasLatch && state === 'Stopped') {
    const live = await api.get<StoredObject>(address)
    if (live && isRunningDeclaredByOthers(live)) return
  }
  await api.patch(address, 'merge', { spec: { plc: { state } } })
  // Otherwise this record could arrive after the next command, and undo it.
  let declared = status.declaredState ?? state
  for (const end = performance.now() + arrivesWithinMs; declared !== state && performance.now() < end; await delay(20))
    declared = (await node.client(plcService).status(undefined)).declaredState ?? state
}

/** A PLC process that has just been lost is followed by another, which would start by itself. The stop goes to that one. */
export async function orderStop(node: NodeConnection): Promise<PlcStatus> {
  for (const end = performance.now() + nextProcessWithinMs; ; await delay(20)) {
    try {
      return await node.client(plcService).stop(undefined)
    } catch (error) {
      const isBetweenProcesses =
        error instanceof CodedError && error.code === 'Unavailable' && error.message.includes('process')
      if (!isBetweenProcesses || performance.now() > end) throw error
    }
  }
}
