import { isApiError } from '../../kube/api-error.ts'
import { KubeClient } from '../../kube/client.ts'
import type { Identity } from '../../protocol/access/identity.ts'
import type { Secret } from '../../resources/resource.ts'

export const hubSecretName = 'edgewright-hub'

export interface HubCredentials {
  authority: Identity
  server: Identity
  /** The operator's own, where the hub keeps its records. */
  namespace: string
}

/** They live in a Secret, so that every replica and every restart is the same hub to its nodes. */
export async function loadHubCredentials(client: KubeClient, namespace: string): Promise<HubCredentials> {
  const stored = await client.get<Secret>({ kind: 'Secret', namespace, name: hubSecretName })
  if (stored) {
    const text = (key: string): string => Buffer.from(stored.data?.[key] ?? '', 'base64').toString()
    return {
      authority: { cert: text('ca.crt'), key: text('ca.key') },
      server: { cert: text('tls.crt'), key: text('tls.key') },
      namespace,
    }
  }
  const { createAuthority, forever, issueIdentity } = await import('../../pki/issue.ts')
  const authority = await createAuthority('Edgewright hub')
  const server = await issueIdentity(authority, {
    commonName: 'hub',
    hosts: ['localhost', '127.0.0.1'],
    usage: 'server',
    lifetimeMs: forever,
  })
  const stringData = {
    'ca.crt': authority.cert,
    'ca.key': authority.key,
    'tls.crt': server.cert,
    'tls.key': server.key,
  }
  try {
    await client.create({ apiVersion: 'v1', kind: 'Secret', metadata: { namespace, name: hubSecretName }, stringData })
    return { authority, server, namespace }
  } catch (error) {
    if (!isApiError(error, 409)) throw error
    return loadHubCredentials(client, namespace)
  }
}
