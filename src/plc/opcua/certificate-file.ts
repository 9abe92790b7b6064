import type { Identity } from '../../protocol/access/identity.ts'
import { type VersionedFile, versionedFile } from '../../storage/versioned-file.ts'

export const trustListParts = ['trustedCertificates', 'trustedCrls', 'issuerCertificates', 'issuerCrls'] as const

/** Each item is DER in base64. */
export type PushedTrust = Record<(typeof trustListParts)[number], string[]>

interface Stored {
  /** It is made anew when its names change. */
  selfSigned?: { identity: Identity; names: string[] }
  pushedIdentity?: Identity
  pushedTrust?: PushedTrust
}

/** What the server has made or been given of certificates. It outlasts the resource, since clients have pinned them. */
export class CertificateFile {
  content: Stored
  readonly #file: VersionedFile<Stored>

  private constructor(file: VersionedFile<Stored>, content: Stored) {
    this.#file = file
    this.content = content
  }

  /** A damaged file is not replaced, since an empty trust list may admit everyone. */
  static async open(path: string): Promise<CertificateFile> {
    const file = versionedFile<Stored>(path)
    const content = await file.read().catch((error: unknown) => {
      throw error instanceof SyntaxError
        ? new Error(`${path} is damaged; restore it, or remove it to start afresh`)
        : error
    })
    return new CertificateFile(file, content ?? {})
  }

  update(change: Stored): Promise<void> {
    this.content = { ...this.content, ...change }
    return this.#file.write(this.content)
  }
}
