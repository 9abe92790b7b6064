import type { HostName } from '../../protocol/part.ts'
import { hostService } from '../../protocol/services/host.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import type { Reconciler } from '../plan/reconciler.ts'

export interface Attachment {
  pid: number
  /** Resolves when the process is gone, or the agent lets go of it. */
  lost: Promise<void>
}

/** Tells the reconciler what a process runs, and keeps it informed for as long as that process lives. */
export async function attach(
  context: HostContext,
  host: HostName,
  reconciler: Reconciler,
  signal: AbortSignal,
): Promise<Attachment> {
  const client = context.client(hostService(host))
  const { pid, running } = await client.describe()
  const statuses = client.status(undefined, { signal })[Symbol.asyncIterator]()
  const first = await statuses.next()
  if (!first.done) reconciler.hostAttached(host, running, first.value)

  async function follow(): Promise<void> {
    for (let next = await statuses.next(); !next.done; next = await statuses.next())
      reconciler.hostStatus(host, next.value)
  }
  const lost = (): void => reconciler.hostLost(host)
  return { pid, lost: follow().then(lost, lost) }
}
