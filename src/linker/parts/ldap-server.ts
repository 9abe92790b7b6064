import { authorityOf } from '../../network/listen.ts'
import { normalDn } from '../../pki/distinguished-name.ts'
import { type LdapContent, ldapServerPart, userPlaceholder } from '../../protocol/parts/ldap-server.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import { refOf } from '../../resources/resource.ts'
import { trustStore } from '../access/certificate-stores.ts'
import { passwordIn } from '../access/password.ts'
import { checkRole, tokenLifetimeMs } from '../access/roles.ts'
import { durationWithin } from '../control/tasks.ts'
import type { Field, LinkContext, PartDraft } from '../part-linker.ts'

type Spec = Specs['LdapServer']

const maxServers = 10
const removals = ['VERS-TLS1.0', 'VERS-TLS1.1', 'VERS-DTLS1.0', 'SHA1', 'SIGN-RSA-SHA1', 'SIGN-ECDSA-SHA1', 'RSA']

/** From a GnuTLS priority string to OpenSSL's terms. */
function ciphersOf(field: Field, cipherList: string): Pick<NonNullable<LdapContent['tls']>, 'ciphers' | 'minVersion'> {
  const [base, ...words] = cipherList.split(':')
  const unknown =
    base === 'NORMAL' ? words.find((word) => !/^[-!]/.test(word) || !removals.includes(word.slice(1))) : base
  if (unknown !== undefined)
    field.error(
      'Invalid',
      `"${unknown}" is not supported; use NORMAL, and remove any of ${removals.map((each) => `-${each}`).join(', ')}`,
    )
  const removes = (name: string): boolean => words.some((word) => word.slice(1) === name)
  const minVersion = removes('VERS-TLS1.1') ? 'TLSv1.2' : removes('VERS-TLS1.0') ? 'TLSv1.1' : 'TLSv1'
  // OpenSSL allows old protocols and SHA-1 signatures only at its lowest level.
  const isLax = minVersion !== 'TLSv1.2' || !removes('SIGN-RSA-SHA1') || !removes('SIGN-ECDSA-SHA1')
  return {
    minVersion,
    ciphers: ['HIGH:!aNULL:!PSK:!SRP', removes('RSA') && '!kRSA', removes('SHA1') && '!SHA1', isLax && '@SECLEVEL=0']
      .filter(Boolean)
      .join(':'),
  }
}

function linkTls(
  field: Field,
  { tlsEnabled, useStartTls, trustStore: name, cipherList }: Spec['security'],
): LdapContent['tls'] {
  if (!tlsEnabled) field.at('tlsEnabled').warn('InsecureConnection', 'passwords travel as plain text; turn it on')
  else if (!name)
    field.at('trustStore').warn('InsecureConnection', "the server's certificate is not verified; name a trust store")
  if (!tlsEnabled) return undefined
  return {
    startTls: useStartTls,
    trust: name ? trustStore(field.at('trustStore'), name) : undefined,
    ...ciphersOf(field.at('cipherList'), cipherList),
  }
}

function linkLookUp(field: Field, { search, login }: Spec): Pick<LdapContent, 'search' | 'bindDN' | 'bindPassword'> {
  const { bindDN, bindPasswordSecretRef } = login ?? {}
  if (bindDN?.includes(userPlaceholder)) {
    if (search ?? bindPasswordSecretRef)
      field
        .at('login', 'bindDN')
        .warn('FieldIgnored', 'with a direct bind, search and bindPasswordSecretRef are not used; remove them')
    return { bindDN }
  }
  if (!search?.searchFilter.includes(userPlaceholder))
    field
      .at('search')
      .error('Invalid', `${userPlaceholder} must stand in search.searchFilter, or for a direct bind in login.bindDN`)
  if (bindDN && !bindPasswordSecretRef) field.at('login').error('Invalid', 'bindDN needs bindPasswordSecretRef')
  return {
    search,
    bindDN,
    bindPassword:
      bindPasswordSecretRef && passwordIn(field.at('login', 'bindPasswordSecretRef'), bindPasswordSecretRef),
  }
}

export default function linkLdapServers(context: LinkContext): PartDraft<LdapContent>[] {
  return context
    .all('LdapServer')
    .sort((a, b) => a.spec.order - b.spec.order)
    .map((server, position) => {
      const { spec } = server
      const { hostname, order, groupAttributes, groupMappings = [] } = spec
      const field = context.specField(server)
      if (position >= maxServers)
        field.at('order').error('Invalid', `a node asks at most ${maxServers} LDAP servers; remove one`)
      const tls = linkTls(field.at('security'), spec.security)
      const isDirect = tls && !tls.startTls
      const roles = groupMappings.map(({ ldapGroup, localRole }, index) => {
        checkRole(field.at('groupMappings', index, 'localRole'), localRole)
        if (!normalDn(ldapGroup))
          field
            .at('groupMappings', index, 'ldapGroup')
            .error('Invalid', 'write a DN, such as cn=operators,dc=example,dc=org')
        return { group: normalDn(ldapGroup) ?? '', role: localRole }
      })
      const content = {
        url: `${isDirect ? 'ldaps' : 'ldap'}://${authorityOf(hostname, spec.port ?? (isDirect ? 636 : 389))}`,
        hostname,
        order,
        tls,
        groupAttributes,
        roles,
        timeoutMs: durationWithin(field.at('timeout'), spec.timeout, 1000, 3e8) / 1000,
        tokenLifetimeMs: tokenLifetimeMs(field, spec.tokenLifetime),
        ...linkLookUp(field, spec),
      }
      const access = { roles, groupAttributes }
      return { type: ldapServerPart, name: server.metadata.name, sources: [refOf(server)], content, access }
    })
}
