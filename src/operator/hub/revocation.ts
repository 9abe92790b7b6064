import { setTimeout as delay } from 'node:timers/promises'
import { isApiError } from '../../kube/api-error.ts'
import { addressOf, type ApiObject } from '../../kube/api-object.ts'
import type { KubeClient } from '../../kube/client.ts'
import { type EdgeNode, enrolledKeyOf, joinAnnotation, keyAnnotation } from './join-tokens.ts'
import { revokedKey, serialAnnotation, serialOf } from './key-holder.ts'

/**
 * Shuts a node's controller out, and voids its open token. Answers whether an operator has put that on record in time;
 * until then an older copy of the EdgeNode would undo it.
 */
export async function revokeNode(client: KubeClient, node: ApiObject, timeoutMs: number): Promise<boolean> {
  // The operator numbers the revocation once it has recorded it.
  const annotations = { [keyAnnotation]: revokedKey, [serialAnnotation]: null, [joinAnnotation]: null }
  await client.patch(addressOf(node), 'merge', { metadata: { annotations } })
  for (const end = performance.now() + timeoutMs; performance.now() < end; await delay(50)) {
    const current = await client.get<EdgeNode>(addressOf(node))
    if (!current || serialOf(current) > 0) return current !== undefined
  }
  return false
}

const recordedWithinMs = 5000

/** Answers a warning if the revocation could not be made final. The deletion goes ahead either way. */
export async function revokeBeforeDeletion(client: KubeClient, node: ApiObject): Promise<string | undefined> {
  if (enrolledKeyOf(node as EdgeNode) === undefined) return undefined
  const risk = `so restoring a copy of EdgeNode/${node.metadata.name} would admit its controller again`
  try {
    return (await revokeNode(client, node, recordedWithinMs))
      ? undefined
      : `no operator recorded the revocation, ${risk}`
  } catch (error) {
    if (!isApiError(error, 403)) throw error
    return `you lack the right to patch edgenodes, ${risk}`
  }
}
