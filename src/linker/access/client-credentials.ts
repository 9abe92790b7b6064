import type { ClientCredentials, Login } from '../../protocol/access/identity.ts'
import { decodeText } from '../../resources/reading/decode-text.ts'
import type { Field } from '../part-linker.ts'
import { identityStore, trustStore } from './certificate-stores.ts'
import { passwordIn } from './password.ts'

export interface CredentialNames {
  loginSecret?: string
  trustStore?: string
  identityStore?: string
}

function loginIn(field: Field, name: string): Login | undefined {
  const files = field.files('Secret', name)
  if (!files) return undefined
  const username = files.username && decodeText('', files.username).text.replace(/\r?\n$/, '')
  if (!username || !files.password) {
    field.error('Invalid', `Secret "${name}" needs the keys username and password`)
    return undefined
  }
  const password = passwordIn(field, { name, key: 'password' })
  return password === undefined ? undefined : { username, password }
}

/** Looks up the Secrets that are named under `field`. Answers nothing where none is named. */
export function clientCredentials(field: Field, names: CredentialNames): ClientCredentials | undefined {
  if (!(names.loginSecret ?? names.trustStore ?? names.identityStore)) return undefined
  return {
    login: names.loginSecret ? loginIn(field.at('loginSecret'), names.loginSecret) : undefined,
    trust: names.trustStore ? trustStore(field.at('trustStore'), names.trustStore) : undefined,
    identity: names.identityStore ? identityStore(field.at('identityStore'), names.identityStore) : undefined,
  }
}
