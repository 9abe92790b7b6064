import { resource } from '../support/control-project.ts'
import { secret } from '../support/manifests.ts'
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

/** One User for each name, with that role and the password that the peer sends. */
export const users = (roles: Record<string, string>) =>
  secret('logins', { password: 'open-sesame' }) +
  Object.entries(roles)
    .map(([name, role]) =>
      resource('User', name, { roles: [role], passwordSecretRef: { name: 'logins', key: 'password' } }),
    )
    .join('')
