import { call, stream } from '../../rpc/service.ts'
import type { PasswordLogin, Caller } from '../access/caller.ts'
import { defineService } from '../define-service.ts'

export const tokenPattern = /^[0-9a-f]{48}$/

/** It may be remembered until `expiresAt`, in milliseconds since 1970, or the next revocation. */
export interface Grant {
  caller: Caller
  expiresAt: number
}

export interface IssuedToken extends Grant {
  token: string
}

export interface LoginAttempt extends PasswordLogin {
  /** The client's IP address. Failures are counted against it. */
  address: string
}

/** An unknown name and a wrong password get the same answer. */
export type Refusal = { outcome: 'refused' } | { outcome: 'throttled'; retryAfterSeconds: number }
export type LoginResult<T extends Grant = IssuedToken> = ({ outcome: 'granted' } & T) | Refusal

export interface NarrowingRequest {
  /** The `Authorization` header of the user who launches the app. */
  authorization: string | undefined
  address: string
  app: string
  /** The new token holds those of them that the user holds. */
  permissions: readonly string[]
  /** And these, whoever the user is. */
  entitlements: readonly string[]
}

export const accessService = defineService('access', 'agent', {
  logIn: call<LoginAttempt, LoginResult>(),
  /** As `logIn`, for credentials that come with every request. It issues no token. */
  checkPassword: call<LoginAttempt, LoginResult<Grant>>(),
  checkToken: call<{ token: string }, Grant | undefined>(),
  /** Ends a token, and those narrowed from it. */
  logOut: call<{ token: string }, void>(),
  /** The token ends no later than the login that it came from. */
  narrow: call<NarrowingRequest, LoginResult>(),
  /** A local User by its login name, for code that runs as that user. */
  user: call<{ name: string }, Grant | undefined>(),
  users: call<void, Caller[]>(),
  /** By login name: a text that changes with a local User's password, and tells nothing of it. */
  passwordStamps: call<void, [name: string, stamp: string][]>(),
  /** Yields at once, and whenever an earlier answer may have become wrong. */
  revocations: stream<void, null>(),
})
