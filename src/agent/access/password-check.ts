import { Counter } from '../../metrics/prometheus.ts'
import { isWellFormedCredential } from '../../network/authorization-header.ts'
import type { LoginAttempt, Refusal } from '../../protocol/services/access.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { LoginQueue } from './login-queue.ts'
import type { Accepted, LoginSources } from './login-sources.ts'
import { LoginThrottle } from './login-throttle.ts'

export type PasswordCheck = (attempt: LoginAttempt) => Promise<({ outcome: 'granted' } & Accepted) | Refusal>

export function notifyOfLogin(context: HostContext, event: 'LoggedIn' | 'LoginFailed', attempt: LoginAttempt): void {
  const { name: user, address } = attempt
  const granted = event === 'LoggedIn'
  context.notify({
    name: `Security.Arp.System.Um.${event}`,
    sender: 'UserManager',
    severity: granted ? 'Info' : 'Warning',
    message: `${JSON.stringify(user)} ${granted ? 'logged in' : 'failed to log in'} from ${address}`,
    payload: { user, address },
  })
}

/** The one way by which a password is tried, whichever listener it came through. */
export function passwordCheck(context: HostContext, sources: LoginSources): PasswordCheck {
  const throttle = new LoginThrottle()
  const queue = new LoginQueue()
  const logins = new Counter({
    name: 'edgewright_logins_total',
    help: 'Passwords tried, by outcome.',
    labelNames: ['outcome'],
    registers: [context.metrics],
  })

  const tryPassword: PasswordCheck = async (attempt) => {
    const waitMs = throttle.waitMs(attempt)
    if (waitMs > 0) return { outcome: 'throttled', retryAfterSeconds: Math.ceil(waitMs / 1000) }
    const accepted = await sources.verify(attempt)
    if (accepted) {
      throttle.succeeded(attempt)
      return { outcome: 'granted', ...accepted }
    }
    throttle.failed(attempt)
    notifyOfLogin(context, 'LoginFailed', attempt)
    return { outcome: 'refused' }
  }

  const admit: PasswordCheck = async (attempt) => {
    if (![attempt.name, attempt.password].every(isWellFormedCredential)) return { outcome: 'refused' }
    return queue.run(attempt.address, () => tryPassword(attempt)) ?? { outcome: 'throttled', retryAfterSeconds: 1 }
  }

  return async (attempt) => {
    const result = await admit(attempt)
    logins.inc({ outcome: result.outcome })
    return result
  }
}
