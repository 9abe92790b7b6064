import { hash, randomBytes } from 'node:crypto'
import type { Grant, IssuedToken } from '../../protocol/services/access.ts'
import type { LoginSource } from './login-source.ts'

export const maxTokensPerUser = 1000

export interface TokenRecord extends Grant {
  /** Absent for what was narrowed from the admin token. */
  source?: LoginSource
  /** The login that it was narrowed from. */
  parent?: TokenRecord
}

const digestOf = (token: string): string => hash('sha256', token, 'base64')

/** The tokens that are out. They are in memory only, and there only as digests. */
export class TokenTable {
  readonly #records = new Map<string, TokenRecord>()
  readonly #onRevoked: () => void

  constructor(onRevoked: () => void) {
    this.#onRevoked = onRevoked
  }

  issue(record: TokenRecord): IssuedToken {
    this.#makeRoom(record)
    const token = randomBytes(24).toString('hex')
    this.#records.set(digestOf(token), record)
    return { token, caller: record.caller, expiresAt: record.expiresAt }
  }

  find(token: string): TokenRecord | undefined {
    const record = this.#records.get(digestOf(token))
    return record && record.expiresAt > Date.now() ? record : undefined
  }

  /** Ends the tokens that match, and those narrowed from them. */
  revoke(matches: (record: TokenRecord) => boolean): void {
    for (const [digest, record] of this.#records) {
      if (matches(record) || (record.parent && matches(record.parent))) this.#records.delete(digest)
    }
    this.#onRevoked()
  }

  // A client that logs in for every request pushes out only its own oldest token, and an app never its user's login.
  #makeRoom({ caller, source }: TokenRecord): void {
    const now = Date.now()
    const alike: TokenRecord[] = []
    for (const [digest, record] of this.#records) {
      if (record.expiresAt <= now) this.#records.delete(digest)
      else if (record.source === source && record.caller.name === caller.name && record.caller.app === caller.app) {
        alike.push(record)
      }
    }
    if (alike.length >= maxTokensPerUser) this.revoke((record) => record === alike[0])
  }
}
