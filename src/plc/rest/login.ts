import { createHmac, randomBytes } from 'node:crypto'
import type { accessService } from '../../protocol/services/access.ts'
import type { Client } from '../../rpc/service.ts'
import { tooManyLogins } from '../../runtime/access/callers.ts'
import type { RestAnswer, RestCall } from './rest-call.ts'
import { invalidRequest, unauthorized } from './rest-error.ts'

const codeSeconds = 600

/** The two steps of a login. A code is signed and not stored, so asking for many costs the node nothing. */
export class Login {
  readonly #access: Client<typeof accessService.methods>
  readonly #key = randomBytes(32)

  constructor(access: Client<typeof accessService.methods>) {
    this.#access = access
  }

  issueCode({ fields, exchange }: RestCall): RestAnswer {
    if (fields.text('scope') !== 'variables') throw invalidRequest('auth', 'scope must be "variables"')
    if ((fields.text('response_type') ?? 'code') !== 'code')
      throw invalidRequest('auth', 'response_type must be "code"')
    const code = this.#sign(Math.ceil(process.uptime()) + codeSeconds, exchange.address)
    return { body: { code, expires_in: codeSeconds, state: fields.text('state') } }
  }

  async issueToken({ fields, exchange: { address } }: RestCall): Promise<RestAnswer> {
    const [code = '', name, password] = ['code', 'username', 'password'].map((field) => fields.text(field))
    if (fields.text('grant_type') !== 'authorization_code') {
      throw invalidRequest('auth', 'grant_type must be "authorization_code"')
    }
    if (name === undefined || password === undefined) throw invalidRequest('auth', 'give username and password')
    const expiry = parseInt(code.slice(0, 8), 16)
    if (!(expiry >= process.uptime()) || code !== this.#sign(expiry, address)) {
      throw unauthorized(
        'invalidCode',
        'invalid_grant',
        'the code is too old or for another address; ask for a new one',
      )
    }

    const result = await this.#access.logIn({ name, password, address })
    if (result.outcome === 'throttled') throw tooManyLogins(result.retryAfterSeconds)
    if (result.outcome === 'refused')
      throw unauthorized('wrongPassword', 'invalid_grant', 'wrong user name or password')
    return {
      body: {
        token_type: 'Bearer',
        access_token: result.token,
        expires_in: Math.floor((result.expiresAt - Date.now()) / 1000),
        roles: result.caller.roles.filter((role) => role.startsWith('EHmiLevel')),
        // One client sends no state, and expects its code back.
        state: fields.text('state') ?? code,
      },
    }
  }

  #sign(expiry: number, address: string): string {
    const signature = createHmac('sha256', this.#key).update(`${expiry} ${address}`).digest('hex')
    return expiry.toString(16).padStart(8, '0') + signature.slice(0, 24)
  }
}
