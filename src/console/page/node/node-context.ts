import { createContext } from 'preact'
import { useContext, useRef } from 'preact/hooks'
import type { Flaw } from '../../../ports/quality.ts'
import type { Value } from '../../../ports/values.ts'
import { type LostDevice, type PlcStatus, type ProjectDescription, plcService } from '../../../protocol/services/plc.ts'
import { type Dispatcher, clientOf } from '../../../rpc/dispatcher.ts'
import type { Client, Methods, Service } from '../../../rpc/service.ts'
import type { FleetRow } from '../../console-service.ts'
import { connection } from '../state/connection.ts'
import type { Fleet } from '../state/fleet.ts'
import { type Remote, usePolled, useStream, untilAborted } from '../state/remote.ts'

export interface ShownNode {
  fleet: Fleet
  row: FleetRow
  client<M extends Methods>(service: Service<M>): Client<M>
  status: Remote<PlcStatus>
  /** Without a value where the agent is of an earlier release. */
  lostDevices: Remote<LostDevice[]>
  /** `null` where the node has none. */
  project: Remote<ProjectDescription | null>
  /** Why nothing can be changed now. */
  barrier?: string
  mayWrite: boolean
}

export const NodeContext = createContext<ShownNode | undefined>(undefined)
export const useNode = (): ShownNode => useContext(NodeContext) as ShownNode

/** Values are sent only when they change, so this question is also how a silent node is told from a quiet one. */
const heartbeat = { everyMs: 1000, answerWithinMs: 4000 }

function useLastKnown<T>(value: T | undefined): T | undefined {
  const known = useRef(value)
  if (value !== undefined) known.current = value
  return known.current
}

export function useShownNode(fleet: Fleet, row: FleetRow): ShownNode {
  const place = { site: fleet.site, node: row.name }
  const toNode: Dispatcher = {
    call: (request, signal) => connection.server.callNode({ ...place, request }, { signal }),
    stream: (request, signal) => connection.server.streamNode({ ...place, request }, { signal }),
  }
  const plc = clientOf(plcService, toNode)
  const rights = usePolled('rights', (signal) => connection.server.rights(place, { signal }), 10_000)
  const status = usePolled(
    'status',
    (signal) => plc.status(undefined, { signal }),
    heartbeat.everyMs,
    heartbeat.answerWithinMs,
  )
  const lostDevices = usePolled('lost', (signal) => plc.lostDevices(undefined, { signal }), heartbeat.everyMs)
  const described = usePolled(
    status.value ? (status.value.projectHash ?? 'none') : '',
    async (signal) => (status.value ? ((await plc.describe(undefined, { signal })) ?? null) : undefined),
    Infinity,
  )
  // An online change must not take away a filter or a dialog.
  const project = useLastKnown(described.value)
  const mayWrite = rights.value === 'write'
  return {
    fleet,
    row,
    client: (service) => clientOf(service, toNode),
    status,
    lostDevices,
    project: { value: project, error: status.error ?? described.error },
    mayWrite,
    barrier: status.error
      ? 'The node does not answer.'
      : mayWrite
        ? undefined
        : 'You lack the right to create edgenodes/proxy.',
  }
}

export interface Reading {
  value?: Value
  forced?: boolean
  flaw?: Flaw
}

/** The present values of these ports, by path. */
export function useReadings(paths: readonly string[], intervalMs: number): Remote<ReadonlyMap<string, Reading>> {
  const node = useNode()
  const readings = useStream(paths.join('\n'), async function* (signal) {
    if (paths.length === 0) return await untilAborted(signal)
    for await (const { ports } of node.client(plcService).watch({ paths: [...paths], intervalMs }, { signal }))
      yield new Map(ports.map((port) => [port.path, port]))
  })
  // While a table scrolls, the rows that stay in view keep their values until the new stream has begun.
  return { value: useLastKnown(readings.value), error: readings.error }
}
