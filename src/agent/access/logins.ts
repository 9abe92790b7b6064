import { basicLoginIn, tokenIn } from '../../network/authorization-header.ts'
import { administrator, narrowed } from '../../protocol/access/caller.ts'
import {
  accessService,
  type LoginAttempt,
  type LoginResult,
  type NarrowingRequest,
} from '../../protocol/services/access.ts'
import { EventQueue } from '../../rpc/event-queue.ts'
import { callers } from '../../runtime/access/callers.ts'
import type { Feature } from '../../runtime/host-context.ts'
import { LoginSources } from './login-sources.ts'
import { notifyOfLogin, passwordCheck } from './password-check.ts'
import { TokenTable, type TokenRecord } from './token-table.ts'

/** How long another process may go on trusting a password or a look-up without asking again. */
const rememberMs = 60_000
const adminLaunchMs = 8 * 3_600_000

/** Serves the access service. The drivers of User and LdapServer fill the sources that it answers. */
export const logins: Feature<LoginSources> = (context) => {
  const followers = new Set<EventQueue<null>>()
  const tokens = new TokenTable(() => followers.forEach((follower) => follower.push(null)))
  const sources: LoginSources = new LoginSources(() => {
    const current = sources.current()
    tokens.revoke(({ source }) => source !== undefined && !current.has(source))
  })
  const checkPassword = passwordCheck(context, sources)

  async function byPassword(attempt: LoginAttempt): Promise<LoginResult<TokenRecord>> {
    const result = await checkPassword(attempt)
    if (result.outcome !== 'granted') return result
    const { caller, source, tokenLifetimeMs } = result
    return { outcome: 'granted', caller, source, expiresAt: Date.now() + tokenLifetimeMs }
  }

  async function byHeader({ authorization, address }: NarrowingRequest): Promise<LoginResult<TokenRecord>> {
    const login = basicLoginIn(authorization)
    if (login) return byPassword({ ...login, address })
    const token = tokenIn(authorization) ?? ''
    const record = tokens.find(token)
    if (record) return { outcome: 'granted', ...record, parent: record.parent ?? record }
    if ((await (await context.use(callers)).ofToken(token)) !== administrator) return { outcome: 'refused' }
    return { outcome: 'granted', caller: administrator, expiresAt: Date.now() + adminLaunchMs }
  }

  context.serve(accessService, {
    async logIn(attempt) {
      const result = await byPassword(attempt)
      if (result.outcome !== 'granted') return result
      notifyOfLogin(context, 'LoggedIn', attempt)
      return { outcome: 'granted', ...tokens.issue(result) }
    },
    async checkPassword(attempt) {
      const result = await byPassword(attempt)
      if (result.outcome !== 'granted') return result
      const expiresAt = Math.min(result.expiresAt, Date.now() + rememberMs)
      return { outcome: 'granted', caller: result.caller, expiresAt }
    },
    checkToken({ token }) {
      const record = tokens.find(token)
      return record && { caller: record.caller, expiresAt: record.expiresAt }
    },
    logOut({ token }) {
      const ended = tokens.find(token)
      if (ended) tokens.revoke((record) => record === ended)
    },
    async narrow(request) {
      const login = await byHeader(request)
      if (login.outcome !== 'granted') return login
      // One app's token does not launch another app.
      if (login.caller.app !== undefined && login.caller.app !== request.app) return { outcome: 'refused' }
      const held = narrowed(login.caller, request.permissions)
      const caller = {
        ...held,
        permissions: [...new Set([...held.permissions, ...request.entitlements])],
        app: request.app,
      }
      return { outcome: 'granted', ...tokens.issue({ ...login, caller }) }
    },
    user({ name }) {
      const caller = sources.user(name)?.caller
      return caller && { caller, expiresAt: Date.now() + rememberMs }
    },
    users: () => sources.callers(),
    passwordStamps: () => sources.passwordStamps(),
    revocations(_none, { signal }) {
      const follower = new EventQueue<null>({ signal, capacity: 1, onEnd: () => followers.delete(follower) })
      followers.add(follower)
      follower.push(null)
      return follower
    },
  })
  return sources
}
