import { createHash, X509Certificate } from 'node:crypto'

/** SHA-256 of the certificate in DER, in hex. */
export function fingerprint(cert: string | X509Certificate): string {
  const parsed = typeof cert === 'string' ? new X509Certificate(cert) : cert
  return createHash('sha256').update(parsed.raw).digest('hex')
}

/** True once two thirds of the certificate's life have passed. */
export function isDueForRenewal(cert: string, now = Date.now()): boolean {
  const { validFromDate, validToDate } = new X509Certificate(cert)
  return now > validToDate.getTime() - (validToDate.getTime() - validFromDate.getTime()) / 3
}
