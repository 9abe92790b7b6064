import { isWellFormedCredential, maxCredentialLength } from '../../network/authorization-header.ts'
import type { Field } from '../part-linker.ts'

/** A password from a Secret. One made from a file may have a byte order mark and a line break, which nobody types. */
export function passwordIn(field: Field, ref: Parameters<Field['secretValue']>[0]): string | undefined {
  const password = field.secretValue(ref)?.replaceAll(/^\uFEFF|\r?\n$/g, '')
  if (password === undefined || isWellFormedCredential(password)) return password
  field.error(
    'Invalid',
    password === ''
      ? 'the password is empty; set one'
      : `a password has at most ${maxCredentialLength} characters, and no NUL; save a shorter one as UTF-8`,
  )
  return undefined
}
