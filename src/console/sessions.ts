import type { KubeClient } from '../kube/client.ts'
import { userOf } from '../operator/hub/user-access.ts'
import { Allowance } from '../pacing/allowance.ts'
import { CodedError } from '../resources/coded-error.ts'
import type { Credentials } from './console-service.ts'
import { Tickets } from './tickets.ts'

const hourMs = 3_600_000

export interface Session {
  key: string
  token: string
  user: string
}

/** Who is signed in. The browser holds a key, and the Kubernetes token stays here. */
export class Sessions {
  readonly #client: KubeClient
  readonly #links: Tickets<string>
  readonly #tokens = new Tickets<string>(12 * hourMs, 1000)
  /** Each try of a token is a call to the API, and anyone may make one. */
  readonly #tries = new Allowance(30, 200)

  constructor(client: KubeClient, links: Tickets<string>) {
    this.#client = client
    this.#links = links
  }

  async open(credentials: Credentials): Promise<Session> {
    const token = this.#tokenFor(credentials)
    await using asUser = this.#client.asUser(token)
    const user = await userOf(asUser)
    return { key: 'session' in credentials ? credentials.session : this.#tokens.issue(token), token, user }
  }

  isOpen({ key }: Session): boolean {
    return this.#tokens.find(key) !== undefined
  }

  end({ key }: Session): void {
    this.#tokens.take(key)
  }

  #tokenFor(credentials: Credentials): string {
    if ('token' in credentials) {
      if (!this.#tries.take()) throw new CodedError('Unavailable', 'too many people are signing in; try again')
      return credentials.token
    }
    const token = 'link' in credentials ? this.#links.take(credentials.link) : this.#tokens.find(credentials.session)
    if (token) return token
    throw new CodedError(
      'Forbidden',
      'link' in credentials ? 'this link has been used, or is over an hour old' : 'your session has ended',
    )
  }
}
