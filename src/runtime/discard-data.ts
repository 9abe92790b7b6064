import { formatRef, type ResourceRef } from '../resources/resource.ts'
import { Trash } from '../storage/trash.ts'
import type { HostContext } from './host-context.ts'

/** Puts the data of a resource that has left the node in the trash. With `uid`, it comes back with that resource. */
export async function discardData(
  context: HostContext,
  resource: ResourceRef & { uid?: string },
  paths: readonly string[],
): Promise<void> {
  const { id, erased } = await new Trash(context.options.dataDir).put(paths, { cause: 'removed', uid: resource.uid })
  if (!id && !erased) return
  const subject = `the data of ${formatRef(resource)}`
  context.notify({
    name: `Arp.Agent.Trash.${id ? 'Added' : 'Erased'}`,
    sender: 'Arp.Agent',
    severity: id ? 'Info' : 'Warning',
    message: id
      ? `${subject} is in the trash; "edgewright trash restore ${id}" brings it back`
      : `${subject} is erased, since the trash has no room for it`,
    payload: { resource: formatRef(resource), id },
  })
}
