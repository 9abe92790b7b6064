import { X509Certificate } from 'node:crypto'
import { type StatusCode, StatusCodes } from 'node-opcua-status-code'
import { type Judge, judgeOf, splitChain, type Verdict, verdictOn } from '../../field/opc-ua/certificate-verdict.ts'
import { fingerprint } from '../../pki/read-certificate.ts'
import type { OpcUaContent } from '../../protocol/parts/opc-ua-server.ts'
import type { PushedTrust } from './certificate-file.ts'
import type { ServerHost } from './thread-services.ts'

const maxRejected = 32

const nothingPushed: PushedTrust = { trustedCertificates: [], trustedCrls: [], issuerCertificates: [], issuerCrls: [] }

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
      if (!this.#judge) return 'BadCertificateUntrusted'
      const chain = splitChain(der)
      const trustsAll = this.#judge.trusted.length === 0 && this.#declared.allWhenEmpty
      return trustsAll && chain.length > 0 ? 'Good' : verdictOn(chain, this.#judge)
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
    this.#judge = await judgeOf({
      trusted: [...declared.certificates, ...pushed.trustedCertificates],
      issuers: pushed.issuerCertificates,
      revocations: [...declared.revocations, ...pushed.trustedCrls, ...pushed.issuerCrls],
    })
    this.#declared = declared
    this.pushed = pushed
    await this.#host.setTrustsNobody(this.#judge.trusted.length === 0 && !declared.allWhenEmpty)
    this.onChange()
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
