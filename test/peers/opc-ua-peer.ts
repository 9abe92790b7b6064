import { Python } from '../support/python.ts'

/** Python with all of opc_ua_peer.py at hand, and the server's `url`. */
export async function startOpcUaPeer(port: number) {
  const python = new Python()
  await python.run('import sys; sys.path.append(folder); from opc_ua_peer import *', {
    folder: import.meta.dirname,
    url: `opc.tcp://127.0.0.1:${port}`,
  })
  return python
}

export const resource = (kind: string, name: string, spec: object) =>
  `${JSON.stringify({ apiVersion: 'edgewright.io/v1', kind, metadata: { name }, spec })}\n---\n`

export const secret = (name: string, stringData: object) =>
  `${JSON.stringify({ apiVersion: 'v1', kind: 'Secret', metadata: { name }, stringData })}\n---\n`

/** One User for each name, with that role and the password that the peer sends. */
export const users = (roles: Record<string, string>) =>
  secret('logins', { password: 'open-sesame' }) +
  Object.entries(roles)
    .map(([name, role]) =>
      resource('User', name, { roles: [role], passwordSecretRef: { name: 'logins', key: 'password' } }),
    )
    .join('')
