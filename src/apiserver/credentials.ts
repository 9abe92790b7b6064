import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import type { Identity } from '../protocol/access/identity.ts'
import { formatYaml } from '../resources/yaml-output.ts'
import { versionedFile } from '../storage/versioned-file.ts'

export interface ApiCredentials {
  authority: Identity
  server: Identity
  adminToken: string
}

/** They stay the same from one start to the next, so that a copied kubeconfig keeps working. */
export async function loadCredentials(folder: string): Promise<ApiCredentials> {
  const file = versionedFile<ApiCredentials>(join(folder, 'credentials.json'))
  const stored = await file.read()
  if (stored) return stored
  const { createAuthority, forever, issueIdentity } = await import('../pki/issue.ts')
  const authority = await createAuthority('Edgewright embedded API')
  const hosts = ['localhost', '127.0.0.1', '::1']
  const server = await issueIdentity(authority, {
    commonName: 'localhost',
    hosts,
    usage: 'server',
    lifetimeMs: forever,
  })
  const credentials = { authority, server, adminToken: randomBytes(32).toString('base64url') }
  await file.write(credentials)
  return credentials
}

export function kubeconfigOf(server: string, { authority, adminToken }: ApiCredentials): string {
  const name = 'edgewright'
  return formatYaml({
    apiVersion: 'v1',
    kind: 'Config',
    clusters: [
      { name, cluster: { server, 'certificate-authority-data': Buffer.from(authority.cert).toString('base64') } },
    ],
    users: [{ name: 'admin', user: { token: adminToken } }],
    contexts: [{ name, context: { cluster: name, user: 'admin', namespace: 'default' } }],
    'current-context': name,
  })
}
