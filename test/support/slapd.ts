import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { temporaryFolder } from './command-line.ts'
import { waitFor } from './wait.ts'

/** A private authority made by OpenSSL, with a server certificate for `localhost` and two revocation lists. */
export function privateAuthority() {
  const folder = temporaryFolder({
    'index.txt': '',
    'ca.cnf': '[ca]\ndefault_ca=own\n[own]\ndatabase=index.txt\ndefault_md=sha256\ndefault_crl_days=2\n',
  })
  const openssl = (line: string) => execFileSync('openssl', line.split(' '), { cwd: folder, stdio: 'pipe' }).toString()
  const create = 'req -x509 -newkey rsa:2048 -noenc -days 2'
  const asAuthority = 'ca -config ca.cnf -cert ca.crt -keyfile ca.key'
  openssl(`${create} -subj /CN=authority -keyout ca.key -out ca.crt`)
  openssl(
    `${create} -subj /CN=localhost -keyout tls.key -out tls.crt -CA ca.crt -CAkey ca.key ` +
      '-addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE',
  )
  const revokesNothing = openssl(`${asAuthority} -gencrl`)
  openssl(`${asAuthority} -revoke tls.crt`)
  const revokesServer = openssl(`${asAuthority} -gencrl`)
  return { folder, certificate: readFileSync(join(folder, 'ca.crt'), 'utf8'), revokesNothing, revokesServer }
}

export interface Person {
  uid: string
  password: string
  /** As it stands in the DN, where that differs from `uid`. */
  rdn?: string
  groups?: string[]
}

interface SlapdOptions {
  people: Person[]
  urls: string[]
  /** Without one it has no TLS. */
  authority?: ReturnType<typeof privateAuthority>
  /** Further global lines of slapd.conf. */
  settings?: string[]
  prefix?: string[]
}

export const baseDN = 'dc=example,dc=org'
export const reader = { dn: `cn=reader,${baseDN}`, password: 'example-bind-password' }

const ldif = (...pairs: string[][]) =>
  pairs.map(([name, value]) => `${name}:: ${Buffer.from(value).toString('base64')}\n`).join('')

function entriesOf(people: Person[]) {
  return [
    `dn: ${baseDN}\nobjectClass: domain\n`,
    `dn: ${reader.dn}\nobjectClass: person\nsn: reader\nuserPassword: ${reader.password}\n`,
    ...people.map(({ uid, rdn = uid, password, groups = [] }) =>
      ldif(
        ['dn', `uid=${rdn},${baseDN}`],
        ['objectClass', 'inetOrgPerson'],
        ...['uid', 'cn', 'sn'].map((name) => [name, uid]),
        ['userPassword', password],
        ...groups.map((group) => ['memberOf', group]),
      ),
    ),
  ].join('\n')
}

/** A real OpenLDAP server. Its `log` has a line for each request. */
export async function startSlapd({ people, urls, authority, settings = [], prefix = [] }: SlapdOptions) {
  const folder = temporaryFolder({
    'entries.ldif': entriesOf(people),
    'slapd.conf': [
      ...['core', 'cosine', 'inetorgperson'].map((schema) => `include /etc/ldap/schema/${schema}.schema`),
      'modulepath /usr/lib/ldap\nmoduleload back_mdb\nmoduleload memberof',
      ...(authority
        ? [`TLSCertificateFile ${authority.folder}/tls.crt`, `TLSCertificateKeyFile ${authority.folder}/tls.key`]
        : []),
      ...settings,
      `database mdb\nsuffix "${baseDN}"\ndirectory .\n`,
    ].join('\n'),
  })
  execFileSync('/usr/sbin/slapadd', ['-f', 'slapd.conf', '-l', 'entries.ldif'], { cwd: folder, stdio: 'pipe' })
  const [command, ...rest] = [...prefix, '/usr/sbin/slapd', '-f', 'slapd.conf', '-d', 'stats', '-h', urls.join(' ')]
  const child = spawn(command, rest, { cwd: folder })
  const server = {
    log: '',
    async [Symbol.asyncDispose]() {
      if (child.kill('SIGKILL')) await once(child, 'exit')
    },
  }
  child.stderr.setEncoding('utf8').on('data', (text) => (server.log += text))
  await waitFor(
    () => server.log.includes('slapd starting'),
    () => `slapd:\n${server.log}`,
  )
  return server
}
