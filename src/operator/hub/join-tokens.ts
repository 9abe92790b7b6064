import { hash, randomBytes } from 'node:crypto'
import { isApiError } from '../../kube/api-error.ts'
import { KubeClient } from '../../kube/client.ts'
import type { Labels } from '../../project/site.ts'
import { apiVersion, group, type Resource } from '../../resources/resource.ts'

/** The hash of the open join token, and when it expires. */
export const joinAnnotation = `${group}/join-token`
/** The hash of the public key of the node's agent. */
export const keyAnnotation = `${group}/node-key`

export type EdgeNode = Resource<'EdgeNode'>

/** Replacing an EdgeNode from a file drops its annotations, so the status keeps a copy. */
export const enrolledKeyOf = ({ metadata, status }: EdgeNode): string | undefined =>
  metadata.annotations?.[keyAnnotation] ?? status?.keyHash

export const tokenDigest = (secret: string): string => hash('sha256', secret)

/** Creates the EdgeNode if need be, and opens it to one enrolment. Answers the token's secret. */
export async function openEnrolment(
  client: KubeClient,
  node: { namespace: string; name: string; labels?: Labels },
  lifetimeMs: number,
): Promise<string> {
  const { namespace, name, labels } = node
  const secret = randomBytes(24).toString('base64url')
  const annotations = { [joinAnnotation]: `${tokenDigest(secret)} ${new Date(Date.now() + lifetimeMs).toISOString()}` }
  try {
    await client.create({ apiVersion, kind: 'EdgeNode', metadata: { namespace, name, labels, annotations } })
  } catch (error) {
    if (!isApiError(error, 409)) throw error
    await client.patch({ kind: 'EdgeNode', namespace, name }, 'merge', { metadata: { labels, annotations } })
  }
  return secret
}
