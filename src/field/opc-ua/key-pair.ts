import { createPrivateKey, X509Certificate } from 'node:crypto'
import type { Identity } from '../../protocol/access/identity.ts'

/** An identity in the form that the library asks for. */
export interface KeyPair {
  chain: Buffer[]
  key: { hidden: string }
}

export const keyPairOf = ({ cert, key }: Identity): KeyPair => ({
  chain: (cert.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? []).map(
    (pem) => new X509Certificate(pem).raw,
  ),
  key: { hidden: createPrivateKey(key).export({ type: 'pkcs8', format: 'pem' }).toString() },
})
