import { X509Certificate } from 'node:crypto'
import { type StatusCode, StatusCodes } from 'node-opcua-status-code'
import { fingerprint } from '../../pki/read-certificate.ts'
import type { OpcUaContent } from '../../protocol/parts/opc-ua-server.ts'
import type { PushedTrust } from './certificate-file.ts'
import { revocationKey, revokedBy } from './revocation-lists.ts'
import type { ServerHost } from './thread-services.ts'

type Verdict =
  | 'Good'
  | 'BadCertificateInvalid'
  | 'BadCertificateUntrusted'
  | 'BadCertificateTimeInvalid'
  | 'BadCertificateRevoked'

interface Judge {
  trusted: X509Certificate[]
  /** These may complete a chain, and are not trusted themselves. */
  issuers: X509Certificate[]
  isRevoked(certificate: X509Certificate, issuer: X509Certificate): boolean
}

const maxChainLength = 8
const maxRejected = 32

const nothingPushed: PushedTrust = { trustedCertificates: [], trustedCrls: [], issuerCertificates: [], issuerCrls: [] }
const fromBase64 = (text: string): Buffer => Buffer.from(text.replaceAll(/-----[^-]+-----/g, ''), 'base64')
const parsed = (text: string): X509Certificate => new X509Certificate(fromBase64(text))

/** A client sends its certificate and maybe its issuers, back to back. */
function split(der: Buffer): X509Certificate[] {
  const chain: X509Certificate[] = []
  for (let at = 0; at < der.length && chain.length < maxChainLength; at += chain.at(-1)?.raw.length ?? 0)
    chain.push(new X509Certificate(der.subarray(at)))
  return chain
}

async function judgeOf(declared: OpcUaContent['trust'], pushed: PushedTrust): Promise<Judge> {
  const trusted = [...declared.certificates, ...pushed.trustedCertificates].map(parsed)
  const issuers = pushed.issuerCertificates.map(parsed)
  const lists = [...declared.revocations, ...pushed.trustedCrls, ...pushed.issuerCrls].map(fromBase64)
  const revoked = await revokedBy(lists, [...trusted, ...issuers])
  return { trusted, issuers, isRevoked: ({ serialNumber }, issuer) => revoked.has(revocationKey(issuer, serialNumber)) }
}

/** Which clients may open a secure channel: what the resource declares, and what was pushed. The library asks it as a certificate store. */
export class TrustList {
  referenceCounter = 0
  onChange: () => void = () => undefined
  pushed: PushedTrust
  /** By fingerprint, the latest last. */
  readonly rejected = new Map<string, Buffer>()
  readonly #host: ServerHost
  #declared: OpcUaContent['trust']
  #judge: Judge | undefined

  constructor(declared: OpcUaContent['trust'], pushed: PushedTrust | undefined, host: ServerHost) {
    this.#declared = declared
    this.pushed = pushed ?? nothingPushed
    this.#host = host
  }

  declare(declared: OpcUaContent['trust']): Promise<void> {
    return this.#adopt(declared, this.pushed)
  }

  /** Throws on an item that is unreadable, and then changes nothing. */
  push(pushed: PushedTrust): Promise<void> {
    return this.#adopt(this.#declared, pushed)
  }

  verdictOn(der: Buffer): Verdict {
    try {
      return this.#judge ? this.#verdictOn(split(der), this.#judge) : 'BadCertificateUntrusted'
    } catch {
      return 'BadCertificateInvalid'
    }
  }

  initialize(): Promise<void> {
    return this.declare(this.#declared)
  }

  async checkCertificate(certificate: Buffer | Buffer[]): Promise<StatusCode> {
    const der = Buffer.concat([certificate].flat())
    const verdict = this.verdictOn(der)
    if (verdict !== 'Good' && verdict !== 'BadCertificateInvalid') this.#reject(new X509Certificate(der), verdict)
    return StatusCodes[verdict]
  }

  // The library calls these three for the server's own certificate, which needs no trust here.
  async trustCertificate(): Promise<void> {}
  async dispose(): Promise<void> {}
  async verifyCertificate(): Promise<string> {
    return 'Good'
  }

  async #adopt(declared: OpcUaContent['trust'], pushed: PushedTrust): Promise<void> {
    this.#judge = await judgeOf(declared, pushed)
    this.#declared = declared
    this.pushed = pushed
    await this.#host.setTrustsNobody(this.#judge.trusted.length === 0 && !declared.allWhenEmpty)
    this.onChange()
  }

  #verdictOn([leaf, ...sent]: X509Certificate[], judge: Judge): Verdict {
    const { trusted, issuers } = judge
    if (!leaf) return 'BadCertificateInvalid'
    if (trusted.length === 0 && this.#declared.allWhenEmpty) return 'Good'
    const chain = [leaf]
    for (let last = leaf; chain.length < maxChainLength;) {
      const isIssuer = (each: X509Certificate): boolean =>
        each.ca &&
        !chain.some(({ raw }) => raw.equals(each.raw)) &&
        last.checkIssued(each) &&
        last.verify(each.publicKey)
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

  /** The notification holds the certificate, ready to be put into the trust store. */
  #reject(certificate: X509Certificate, verdict: Verdict): void {
    const id = fingerprint(certificate)
    if (this.rejected.has(id)) return
    this.rejected.set(id, certificate.raw)
    if (this.rejected.size > maxRejected) this.rejected.delete(this.rejected.keys().next().value as string)
    const subject = (certificate.subject ?? '').replaceAll('\n', ', ').slice(0, 200)
    void this.#host.notify({
      name: 'Security.Arp.Services.OpcUa.CertificateRejected',
      severity: 'Warning',
      message: `the client certificate "${subject}" with SHA-256 ${id} was refused: ${verdict}`,
      payload: { fingerprint: id, verdict, certificate: certificate.toString().slice(0, 8192) },
    })
  }
}
