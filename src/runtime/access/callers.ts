import { hash, randomBytes } from 'node:crypto'
import type { IncomingMessage } from 'node:http'
import { setTimeout as delay } from 'node:timers/promises'
import { basicLoginIn, tokenIn } from '../../network/authorization-header.ts'
import { type PasswordLogin, administrator, type Caller } from '../../protocol/access/caller.ts'
import { accessService, tokenPattern, type Grant } from '../../protocol/services/access.ts'
import type { Feature, HostContext } from '../host-context.ts'
import { HttpError } from '../http/http-error.ts'

/** A promise only where the agent has to be asked. It rejects with `Unavailable` while the agent is down. */
export type CallerLookup = Caller | undefined | Promise<Caller | undefined>

export interface Callers {
  ofToken(token: string | undefined): CallerLookup
  /**
   * Whose `Authorization` header a request has. Basic credentials count only with `basic`, so that a password meant
   * for a Machine's own route is never tried as a login. Too many wrong ones reject with 429.
   */
  ofRequest(request: IncomingMessage, options?: { basic?: boolean; address?: string }): CallerLookup
  /** A local User by its login name. */
  ofUser(name: string): CallerLookup
}

const maxRemembered = 10_000
const reconnectMs = 250

export function tooManyLogins(retryAfterSeconds: number): HttpError {
  const headers = { 'retry-after': String(retryAfterSeconds) }
  return new HttpError(429, `too many failed logins; try again in ${retryAfterSeconds} s`, { headers })
}

async function followRevocations(context: HostContext, forget: () => void): Promise<void> {
  const closing = new AbortController()
  const { signal } = closing
  context.onClose(() => closing.abort())
  while (!signal.aborted) {
    try {
      for await (const _revocation of context.client(accessService).revocations(undefined, { signal })) forget()
    } catch {
      // Nothing is revoked while the agent is down, and the next stream begins with a revocation.
    }
    await delay(reconnectMs, undefined, { ref: false })
  }
}

/** Tells whose credentials these are, in any process, and asks the agent only about those that are new to it. */
export const callers: Feature<Callers> = (context) => {
  const access = context.client(accessService)
  // Keyed digests keep passwords out of memory, and tell an observer of timing nothing.
  const key = randomBytes(16).toString('hex')
  const digestOf = (secret: string): string => hash('sha256', key + secret, 'base64')
  const adminDigest = context.options.adminToken && digestOf(context.options.adminToken)
  let grants = new Map<string, Grant>()
  void followRevocations(context, () => (grants = new Map()))

  function lookUp(id: string, ask: () => Promise<Grant | undefined>): CallerLookup {
    // An answer that a revocation overtakes lands in the map that was dropped.
    const remembered = grants
    const known = remembered.get(id)
    if (known && known.expiresAt > Date.now()) return known.caller
    return ask().then((grant) => {
      if (remembered.size >= maxRemembered) remembered.clear()
      if (grant) remembered.set(id, grant)
      return grant?.caller
    })
  }

  function ofToken(token: string | undefined): CallerLookup {
    if (!token) return undefined
    const digest = digestOf(token)
    if (digest === adminDigest) return administrator
    return tokenPattern.test(token) ? lookUp(digest, () => access.checkToken({ token })) : undefined
  }

  function ofPassword(login: PasswordLogin, address: string): CallerLookup {
    return lookUp(`basic ${digestOf(`${address} ${login.name}:${login.password}`)}`, async () => {
      const result = await access.checkPassword({ ...login, address })
      if (result.outcome === 'throttled') throw tooManyLogins(result.retryAfterSeconds)
      return result.outcome === 'granted' ? result : undefined
    })
  }

  return {
    ofToken,
    ofRequest({ headers: { authorization }, socket }, options) {
      if (!authorization) return undefined
      const login = options?.basic ? basicLoginIn(authorization) : undefined
      return login ? ofPassword(login, options?.address ?? socket.remoteAddress ?? '') : ofToken(tokenIn(authorization))
    },
    ofUser: (name) => lookUp(`user ${name}`, () => access.user({ name })),
  }
}
