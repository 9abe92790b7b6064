import type { X509Certificate } from 'node:crypto'
import { x509 } from 'node-opcua-crypto'

const plainSerial = (hex: string): string => hex.replace(/^0+/, '').toUpperCase()

/** Names a certificate by its issuer and its serial number. */
export const revocationKey = (issuer: X509Certificate, serial: string): string =>
  `${issuer.fingerprint256} ${plainSerial(serial)}`

/** The keys of all that the lists revoke. A list counts for those of `issuers` that signed it. Throws on one that is unreadable. */
export async function revokedBy(lists: readonly Buffer[], issuers: readonly X509Certificate[]): Promise<Set<string>> {
  const revoked = new Set<string>()
  for (const list of lists.map((der) => new x509.X509Crl(new Uint8Array(der)))) {
    for (const issuer of issuers) {
      const publicKey = new x509.X509Certificate(new Uint8Array(issuer.raw))
      if (publicKey.subject !== list.issuer || !(await list.verify({ publicKey }).catch(() => false))) continue
      for (const { serialNumber } of list.entries) revoked.add(revocationKey(issuer, serialNumber))
    }
  }
  return revoked
}
