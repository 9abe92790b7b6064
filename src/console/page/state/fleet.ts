import { type RootCause, rootCauses } from '../../../project/root-causes.ts'
import type { Kind } from '../../../resources/generated/kinds.ts'
import { formatRef } from '../../../resources/resource.ts'
import type { FleetRow } from '../../console-service.ts'
import { connection } from './connection.ts'
import { type Remote, useStream } from './remote.ts'

export interface Fleet {
  site: string
  nodes: FleetRow[]
  /** All but the nodes. */
  resources: FleetRow[]
  causes: RootCause[]
  hidden: Kind[]
}

const collator = new Intl.Collator('en', { numeric: true })
const inOrder = (a: FleetRow, b: FleetRow): number =>
  collator.compare(a.kind, b.kind) || collator.compare(a.name, b.name)

export function useFleet(site: string): Remote<Fleet> {
  return useStream(site, async function* (signal) {
    const known = new Map<string, FleetRow>()
    for await (const { rows, removed, hidden } of connection.server.fleet({ site }, { signal })) {
      for (const row of rows) known.set(formatRef(row), row)
      for (const ref of removed) known.delete(ref)
      const all = [...known.values()].sort(inOrder)
      const nodes = all.filter(({ kind }) => kind === 'EdgeNode')
      // A change that is on its way needs nobody's attention.
      const causes = rootCauses(all).filter(({ reason }) => !['Progressing', 'Deleting'].includes(reason))
      yield { site, nodes, resources: all.filter(({ kind }) => kind !== 'EdgeNode'), causes, hidden }
    }
  })
}
