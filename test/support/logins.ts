import { resource } from './control-project.ts'
import { secret } from './manifests.ts'
import type { Plant } from './plant.ts'

type Gateway = Pick<Plant, 'fetch'>

export const passwordOf = (name: string) => `password of ${name}`

/** A User, and the Secret with its password. */
export const user = (name: string, spec: object = {}, password = passwordOf(name)) => [
  secret(`${name}-login`, { password }),
  resource('User', name, { ...spec, passwordSecretRef: { name: `${name}-login`, key: 'password' } }),
]

/** The two steps of a login at a gateway. `token` is undefined unless it succeeded. */
export async function logIn(gateway: Gateway, username: string, password: string | null = passwordOf(username)) {
  const post = (step: string, json: object) => gateway.fetch(`/_pxc_api/api/auth/${step}`, { token: null, json })
  const { code } = (await (await post('auth-token', { scope: 'variables' })).json()) as any
  const response = await post('access-token', {
    code,
    grant_type: 'authorization_code',
    username,
    password: password ?? undefined,
  })
  const body = (await response.json()) as any
  return { status: response.status, headers: response.headers, body, token: body.access_token as string }
}
