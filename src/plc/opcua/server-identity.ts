import { isDeepStrictEqual } from 'node:util'
import { createApplicationIdentity } from '../../field/opc-ua/issue-certificates.ts'
import { type KeyPair, keyPairOf } from '../../field/opc-ua/key-pair.ts'
import { applicationUriOf } from '../../pki/application-certificate.ts'
import { isDueForRenewal } from '../../pki/read-certificate.ts'
import type { Identity } from '../../protocol/access/identity.ts'
import type { CertificateFile } from './certificate-file.ts'
import type { ServerSettings } from './thread-services.ts'

/** The server's certificate and key, as the library asks for them: a pushed one, else the Secret's, else its own. */
export class ServerIdentity {
  readonly uri: string
  readonly hosts: readonly string[]
  #current: Identity
  #parsed: KeyPair | undefined

  private constructor(identity: Identity, hosts: readonly string[]) {
    this.uri = applicationUriOf(identity.cert) ?? ''
    this.hosts = hosts
    this.#current = identity
  }

  static async open(
    store: CertificateFile,
    { content, node }: ServerSettings,
    hosts: string[],
  ): Promise<ServerIdentity> {
    const { pushedIdentity, selfSigned } = store.content
    const given = (content.acceptPush ? pushedIdentity : undefined) ?? content.identity
    if (given) return new ServerIdentity(given, hosts)
    const uri = `urn:edgewright:${node.namespace}:${node.name}`
    const names = [uri, ...hosts].sort()
    if (selfSigned && isDeepStrictEqual(selfSigned.names, names) && !isDueForRenewal(selfSigned.identity.cert))
      return new ServerIdentity(selfSigned.identity, hosts)
    const identity = await createApplicationIdentity({ commonName: `Edgewright ${node.name}`.slice(0, 64), uri, hosts })
    await store.update({ selfSigned: { identity, names } })
    return new ServerIdentity(identity, hosts)
  }

  get current(): Identity {
    return this.#current
  }

  set current(identity: Identity) {
    this.#current = identity
    this.#parsed = undefined
  }

  getCertificate(): Buffer {
    return this.getCertificateChain()[0] as Buffer
  }

  getCertificateChain(): Buffer[] {
    return this.#parse().chain
  }

  getPrivateKey(): { hidden: string } {
    return this.#parse().key
  }

  #parse(): KeyPair {
    return (this.#parsed ??= keyPairOf(this.#current))
  }
}
