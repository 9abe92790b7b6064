import { X509Certificate } from 'node:crypto'
import { revocationKey, revokedBy } from './revocation-lists.ts'

export type Verdict =
  | 'Good'
  | 'BadCertificateInvalid'
  | 'BadCertificateUntrusted'
  | 'BadCertificateTimeInvalid'
  | 'BadCertificateRevoked'

export interface Judge {
  trusted: X509Certificate[]
  /** These may complete a chain, and are not trusted themselves. */
  issuers: X509Certificate[]
  isRevoked(certificate: X509Certificate, issuer: X509Certificate): boolean
}

const maxChainLength = 8

const fromBase64 = (text: string): Buffer => Buffer.from(text.replaceAll(/-----[^-]+-----/g, ''), 'base64')
const parsed = (text: string): X509Certificate => new X509Certificate(fromBase64(text))

/** A peer sends its certificate and maybe its issuers, back to back. Throws on one that is unreadable. */
export function splitChain(der: Buffer): X509Certificate[] {
  const chain: X509Certificate[] = []
  for (let at = 0; at < der.length && chain.length < maxChainLength; at += chain.at(-1)?.raw.length ?? 0)
    chain.push(new X509Certificate(der.subarray(at)))
  return chain
}

/** Each item is in PEM, or DER in base64. Throws on one that is unreadable. */
export async function judgeOf(given: Record<'trusted' | 'issuers' | 'revocations', readonly string[]>): Promise<Judge> {
  const [trusted, issuers] = [given.trusted.map(parsed), given.issuers.map(parsed)]
  const revoked = await revokedBy(given.revocations.map(fromBase64), [...trusted, ...issuers])
  return { trusted, issuers, isRevoked: ({ serialNumber }, issuer) => revoked.has(revocationKey(issuer, serialNumber)) }
}

export function verdictOn([leaf, ...sent]: readonly X509Certificate[], judge: Judge): Verdict {
  const { trusted, issuers } = judge
  if (!leaf) return 'BadCertificateInvalid'
  const chain = [leaf]
  for (let last = leaf; chain.length < maxChainLength;) {
    const isIssuer = (each: X509Certificate): boolean =>
      each.ca && !chain.some(({ raw }) => raw.equals(each.raw)) && last.checkIssued(each) && last.verify(each.publicKey)
    const issuer = [...trusted, ...issuers, ...sent].find(isIssuer)
    if (!issuer) break
    if (judge.isRevoked(last, issuer)) return 'BadCertificateRevoked'
    chain.push((last = issuer))
  }
  if (!chain.some(({ raw }) => trusted.some((each) => each.raw.equals(raw)))) return 'BadCertificateUntrusted'
  const now = new Date()
  return chain.every(({ validFromDate, validToDate }) => validFromDate <= now && now <= validToDate)
    ? 'Good'
    : 'BadCertificateTimeInvalid'
}
