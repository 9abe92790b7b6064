import { isIP } from 'node:net'
import { setTimeout as delay } from 'node:timers/promises'
import type { ConnectionOptions } from 'node:tls'
import { Client as LdapClient, type Entry, Filter, InvalidCredentialsError, ResultCodeError } from 'ldapts'
import type { Logger } from 'pino'
import type { PasswordLogin } from '../../protocol/access/authorization-header.ts'
import { callerWith } from '../../protocol/access/caller.ts'
import { escapeDnValue, normalDn } from '../../protocol/access/distinguished-name.ts'
import { type LdapContent, userPlaceholder } from '../../protocol/parts/ldap-server.ts'
import type { Finding } from '../../protocol/report.ts'
import { errorMessage } from '../../resources/error-message.ts'
import type { Directory, LoginVerdict } from './login-source.ts'

function tlsOptionsOf({ tls, hostname }: LdapContent): ConnectionOptions {
  const { trust, ciphers, minVersion } = tls ?? {}
  // Given no certificate, Node would trust the public authorities.
  if (trust?.certificates.length === 0) throw new Error('the trust store has no certificate')
  const verification = trust
    ? { ca: trust.certificates, crl: trust.revocations.length > 0 ? trust.revocations : undefined }
    : { rejectUnauthorized: false }
  return { ...verification, ciphers, minVersion, host: hostname, servername: isIP(hostname) ? undefined : hostname }
}

/** One LdapServer. Each login has a connection of its own. */
export class LdapDirectory implements Directory {
  readonly order: number
  readonly #content: LdapContent
  readonly #log: Logger

  constructor(content: LdapContent, log: Logger) {
    this.order = content.order
    this.#content = content
    this.#log = log
  }

  async verify(login: PasswordLogin): Promise<LoginVerdict> {
    const { search, roles, groupAttributes, tokenLifetimeMs, url } = this.#content
    try {
      const entry = await this.#connected((client) =>
        search ? this.#searchThenBind(client, login) : this.#bindDirectly(client, login),
      )
      if (typeof entry === 'string') return entry
      const wanted = groupAttributes.map((name) => name.toLowerCase())
      const groups = Object.entries(entry).flatMap(([name, values]) =>
        wanted.includes(name.toLowerCase()) ? [values].flat().map((dn) => normalDn(String(dn))) : [],
      )
      return {
        caller: callerWith(
          login.name,
          roles.filter(({ group }) => groups.includes(group)).map(({ role }) => role),
        ),
        tokenLifetimeMs,
      }
    } catch (error) {
      this.#log.warn({ url, cause: errorMessage(error) }, 'an LDAP server could not be asked')
      return 'unknown'
    }
  }

  /** What keeps logins from working, if anything. */
  async probe(): Promise<Finding[]> {
    try {
      await this.#connected<unknown>((client) =>
        this.#content.search && this.#content.bindDN
          ? this.#bindAsReader(client)
          : client.search('', { scope: 'base' }).catch(unlessAnswered),
      )
      return []
    } catch (error) {
      if (error instanceof InvalidCredentialsError)
        return [
          {
            severity: 'error',
            reason: 'BindFailed',
            message: 'spec.login: the server refuses bindDN and its password; check both',
          },
        ]
      const cause = errorMessage(error instanceof AggregateError ? error.errors[0] : error)
      return [
        {
          severity: 'error',
          reason: 'Unreachable',
          message: `spec.hostname: ${this.#content.url} cannot be used (${cause}); check the address and the trust store`,
        },
      ]
    }
  }

  async #connected<T>(work: (client: LdapClient) => Promise<T>): Promise<T> {
    const { url, tls, timeoutMs } = this.#content
    const tlsOptions = tls && tlsOptionsOf(this.#content)
    // TLS options given here would select direct TLS.
    const client = new LdapClient({
      url,
      timeout: timeoutMs,
      connectTimeout: timeoutMs,
      tlsOptions: tls?.startTls ? undefined : tlsOptions,
    })
    const session = async (): Promise<T> => {
      if (tls?.startTls) await client.startTLS(tlsOptions)
      return work(client)
    }
    const over = new AbortController()
    // The library's own timeouts leave the handshake of StartTLS out.
    const silence = delay(4 * timeoutMs, undefined, { signal: over.signal }).then(() =>
      Promise.reject(new Error('it did not answer in time')),
    )
    try {
      return await Promise.race([session(), silence])
    } finally {
      over.abort()
      client.unbind().catch(() => undefined)
    }
  }

  /** The library would connect again by itself after a break, without StartTLS, and send the password in the clear. */
  #bind(client: LdapClient, dn: string, password: string, isFirst: boolean): Promise<void> {
    if (!client.isConnected && (!isFirst || this.#content.tls?.startTls)) throw new Error('the connection broke')
    return client.bind(dn, password)
  }

  async #bindAsReader(client: LdapClient): Promise<void> {
    const { bindDN, bindPassword = '' } = this.#content
    if (bindDN) await this.#bind(client, bindDN, bindPassword, true)
  }

  async #accepts(client: LdapClient, dn: string, password: string, isFirst: boolean): Promise<boolean> {
    try {
      await this.#bind(client, dn, password, isFirst)
      return true
    } catch (error) {
      if (error instanceof InvalidCredentialsError) return false
      throw error
    }
  }

  async #searchThenBind(client: LdapClient, { name, password }: PasswordLogin): Promise<Entry | 'unknown' | 'refused'> {
    const { search, groupAttributes: attributes } = this.#content
    await this.#bindAsReader(client)
    const filter = search?.searchFilter.replaceAll(userPlaceholder, () => Filter.escape(name))
    const {
      searchEntries: [entry, ...others],
    } = await client.search(search?.baseDN ?? '', { scope: 'sub', filter, attributes, sizeLimit: 2 })
    if (!entry) return 'unknown'
    return others.length === 0 && (await this.#accepts(client, entry.dn, password, false)) ? entry : 'refused'
  }

  async #bindDirectly(client: LdapClient, { name, password }: PasswordLogin): Promise<Entry | 'unknown' | 'refused'> {
    const dn = this.#content.bindDN?.replaceAll(userPlaceholder, () => escapeDnValue(name)) ?? ''
    const isAccepted = await this.#accepts(client, dn, password, true)
    const entry = (
      await client.search(dn, { scope: 'base', attributes: this.#content.groupAttributes }).catch(unlessAnswered)
    )?.searchEntries[0]
    // A server answers an unknown user as it does a wrong password; only a look at the entry tells them apart.
    return isAccepted ? (entry ?? { dn }) : entry ? 'refused' : 'unknown'
  }
}

function unlessAnswered(error: unknown): undefined {
  if (!(error instanceof ResultCodeError)) throw error
  return undefined
}
