import { join } from 'node:path'
import { askHub, fetchAuthority } from '../../network/hub-client.ts'
import { issueApart } from '../../pki/issue-apart.ts'
import { isDueForRenewal } from '../../pki/read-certificate.ts'
import type { Identity } from '../../protocol/access/identity.ts'
import { hubPaths, parseJoinToken } from '../../protocol/hub-protocol.ts'
import { type VersionedFile, versionedFile } from '../../storage/versioned-file.ts'

export interface Enrolment extends Identity {
  namespace: string
  name: string
  /** The hub's authority. */
  ca: string
  /** Proves the key again at each renewal. */
  request: string
}

/** A key and its certificate, which is absent until the hub has answered. */
type Stored = Omit<Enrolment, 'cert'> & { cert?: string }

/** The node's key and certificate. The key is made here and never leaves. */
export class NodeIdentity {
  readonly #file: VersionedFile<Stored>
  #stored: Stored | undefined

  static async open(dataDir: string): Promise<NodeIdentity> {
    const file = versionedFile<Stored>(join(dataDir, 'identity.json'))
    const stored = await file.read().catch((error: unknown) => {
      // A damaged identity is no reason to keep the plant from starting; a new token replaces it.
      if (!(error instanceof SyntaxError)) throw error
      return undefined
    })
    return new NodeIdentity(file, stored)
  }

  private constructor(file: VersionedFile<Stored>, stored: Stored | undefined) {
    this.#file = file
    this.#stored = stored
  }

  get enrolment(): Enrolment | undefined {
    return this.#stored?.cert ? { ...this.#stored, cert: this.#stored.cert } : undefined
  }

  async enrol(url: string, token: string): Promise<Enrolment> {
    const { namespace, name, fingerprint: pinned } = parseJoinToken(token)
    const ca = await fetchAuthority(url, pinned)
    const { key, request } = this.#stored ?? (await issueApart('createRequest', name))
    // Stored first: if the answer is lost, only this same key may use the token again.
    if (!this.#stored) await this.#store({ namespace, name, ca, key, request })
    const cert = await askHub({ url, ca }, hubPaths.enrol, { token, request })
    return this.#store({ namespace, name, ca, key, request, cert })
  }

  async renewIfDue(sign: (request: string) => Promise<string>): Promise<void> {
    const { enrolment } = this
    if (enrolment && isDueForRenewal(enrolment.cert))
      await this.#store({ ...enrolment, cert: await sign(enrolment.request) })
  }

  async #store<T extends Stored>(stored: T): Promise<T> {
    await this.#file.write(stored)
    this.#stored = stored
    return stored
  }
}
