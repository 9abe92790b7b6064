import { createPrivateKey, X509Certificate } from 'node:crypto'
import type { Identity, TrustStore } from '../../protocol/access/identity.ts'
import { decodeText } from '../../resources/reading/decode-text.ts'
import type { Field } from '../part-linker.ts'

const blocksOf = (label: string, files: readonly Buffer[]): string[] =>
  files.flatMap(
    (file) =>
      decodeText('', file).text.match(new RegExp(`-----BEGIN ${label}-----[^-]+-----END ${label}-----`, 'g')) ?? [],
  )

/** The certificates and revocation lists of a Secret or ConfigMap. No key that it may hold goes along. */
export function trustStore(field: Field, name: string): TrustStore | undefined {
  const files = field.files('either', name)
  if (!files) return undefined
  try {
    // In a Secret of cert-manager, tls.crt is someone's own certificate and ca.crt what to trust.
    const contents = Object.entries(files).flatMap(([key, file]) =>
      key === 'tls.crt' && files['ca.crt'] ? [] : [file],
    )
    return {
      certificates: blocksOf('CERTIFICATE', contents).map((pem) => new X509Certificate(pem).toString()),
      revocations: blocksOf('X509 CRL', contents),
    }
  } catch {
    field.error('Invalid', `"${name}" has a file that is no certificate in PEM`)
    return undefined
  }
}

export function identityStore(field: Field, name: string): Identity | undefined {
  const files = field.files('Secret', name)
  if (!files) return undefined
  const [cert = '', key = ''] = [files['tls.crt']?.toString(), files['tls.key']?.toString()]
  try {
    if (new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) return { cert, key }
  } catch {
    // It is reported below, without the library's words, which could quote the key.
  }
  field.error('Invalid', `Secret "${name}" needs a certificate in tls.crt and its key in tls.key, both in PEM`)
  return undefined
}
