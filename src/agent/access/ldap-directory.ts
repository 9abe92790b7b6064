import {
  type Client as LdapClient,
  type Entry,
  type Filter as LdapFilter,
  Filter,
  FilterParser,
  InvalidCredentialsError,
  ResultCodeError,
  SASL_MECHANISMS,
} from 'ldapts'
import type { Logger } from 'pino'
import { escapeDnValue, normalDn } from '../../pki/distinguished-name.ts'
import { type PasswordLogin, callerWith } from '../../protocol/access/caller.ts'
import { type LdapContent, userPlaceholder } from '../../protocol/parts/ldap-server.ts'
import type { Finding } from '../../protocol/report.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { withConnection } from './ldap-connection.ts'
import type { Directory, LoginVerdict } from './login-source.ts'

type Lookup = Entry | 'unknown' | 'refused'
type Search = NonNullable<LdapContent['search']>

const failure = (reason: Finding['reason'], message: string): Finding[] => [{ severity: 'error', reason, message }]

/** The library's message is only the server's own remark, which may be empty; the class names the result code. */
const resultOf = (error: unknown): string =>
  error instanceof ResultCodeError ? error.name.replace(/Error$/, '') : errorMessage(error)

const filterFor = ({ searchFilter }: Search, name: string): LdapFilter =>
  FilterParser.parseString(searchFilter.replaceAll(userPlaceholder, () => Filter.escape(name)))

/** One LdapServer. */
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
    const { search, tokenLifetimeMs, url } = this.#content
    try {
      const entry = await withConnection(this.#content, (client) =>
        search ? this.#searchThenBind(client, search, login) : this.#bindDirectly(client, login),
      )
      return typeof entry === 'string'
        ? entry
        : { caller: callerWith(login.name, this.#rolesOf(entry)), tokenLifetimeMs }
    } catch (error) {
      this.#log.warn({ url, cause: resultOf(error) }, 'an LDAP server could not be asked')
      return 'unknown'
    }
  }

  /** What keeps logins from working, if anything. */
  async probe(): Promise<Finding[]> {
    try {
      return await withConnection(this.#content, (client) => this.#rehearse(client))
    } catch (error) {
      const cause = resultOf(error instanceof AggregateError ? error.errors[0] : error)
      return failure(
        'Unreachable',
        `spec.hostname: ${this.#content.url} cannot be used (${cause}); check the address and spec.security`,
      )
    }
  }

  /** The steps of a login that need no user. */
  async #rehearse(client: LdapClient): Promise<Finding[]> {
    const { search } = this.#content
    if (!search)
      return client
        .search('', { scope: 'base' })
        .catch(unlessAnswered)
        .then(() => [])
    try {
      await this.#bindAsReader(client)
    } catch (error) {
      unlessAnswered(error)
      return failure('BindFailed', `spec.login: the server answers ${resultOf(error)}; check bindDN and its password`)
    }
    try {
      filterFor(search, 'name')
    } catch {
      return failure('SearchFailed', 'spec.search.searchFilter: this is no LDAP filter; check its brackets')
    }
    try {
      await this.#find(client, search, 'edgewright-probe')
      return []
    } catch (error) {
      unlessAnswered(error)
      return failure(
        'SearchFailed',
        `spec.search: the server answers ${resultOf(error)}; check baseDN, and that bindDN may read it`,
      )
    }
  }

  #rolesOf(entry: Entry): string[] {
    const wanted = this.#content.groupAttributes.map((name) => name.toLowerCase())
    const groups = Object.entries(entry).flatMap(([name, values]) =>
      wanted.includes(name.toLowerCase()) ? [values].flat().map((dn) => normalDn(String(dn))) : [],
    )
    return this.#content.roles.filter(({ group }) => groups.includes(group)).map(({ role }) => role)
  }

  async #bindAsReader(client: LdapClient): Promise<void> {
    const { bindDN, bindPassword } = this.#content
    if (bindDN) await client.bind(bindDN, bindPassword)
  }

  async #find(client: LdapClient, search: Search, name: string): Promise<Entry[]> {
    const attributes = this.#content.groupAttributes
    const options = { scope: 'sub', filter: filterFor(search, name), attributes, sizeLimit: 2 } as const
    return (await client.search(search.baseDN, options)).searchEntries
  }

  async #searchThenBind(client: LdapClient, search: Search, { name, password }: PasswordLogin): Promise<Lookup> {
    await this.#bindAsReader(client)
    const [entry, ...others] = await this.#find(client, search, name)
    if (!entry) return 'unknown'
    return others.length === 0 && (await accepts(client, entry.dn, password)) ? entry : 'refused'
  }

  async #bindDirectly(client: LdapClient, { name, password }: PasswordLogin): Promise<Lookup> {
    const dn = this.#content.bindDN?.replaceAll(userPlaceholder, () => escapeDnValue(name)) ?? ''
    const isAccepted = await accepts(client, dn, password)
    const entry = (
      await client.search(dn, { scope: 'base', attributes: this.#content.groupAttributes }).catch(unlessAnswered)
    )?.searchEntries[0]
    // A server answers an unknown user as it does a wrong password; only a look at the entry tells them apart.
    return isAccepted ? (entry ?? { dn }) : entry ? 'refused' : 'unknown'
  }
}

async function accepts(client: LdapClient, dn: string, password: string): Promise<boolean> {
  // The library takes a bare word such as EXTERNAL for the name of a SASL mechanism.
  if (SASL_MECHANISMS.some((mechanism) => mechanism === dn)) return false
  try {
    await client.bind(dn, password)
    return true
  } catch (error) {
    if (error instanceof InvalidCredentialsError) return false
    throw error
  }
}

function unlessAnswered(error: unknown): undefined {
  if (!(error instanceof ResultCodeError)) throw error
  return undefined
}
