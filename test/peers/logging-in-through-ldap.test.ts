import { once } from 'node:events'
import { type AddressInfo, createServer, type Socket } from 'node:net'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { accessService } from '../../src/protocol/services/access.ts'
import { resource } from '../support/control-project.ts'
import { logIn, passwordOf, user } from '../support/logins.ts'
import { configMap, manifests, secret } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'
import { baseDN, privateAuthority, reader, startSlapd } from '../support/slapd.ts'
import { unusedPort } from '../support/unused-port.ts'

const stack = new AsyncDisposableStack()
const operators = `cn=Line Operators,${baseDN}`
const ports: Record<string, number> = {}
let plant: Plant
let authority: ReturnType<typeof privateAuthority>
let secure: { log: string }
let plain: { log: string }
let attempts = 0

async function listening(onConnection?: (socket: Socket) => void) {
  const server = createServer(onConnection).listen(0, '127.0.0.1')
  await once(server, 'listening')
  return { server, port: (server.address() as AddressInfo).port }
}

beforeAll(async () => {
  authority = privateAuthority()
  for (const name of ['startTls', 'ldaps', 'plain', 'rsaOnly', 'tls11', 'closed']) ports[name] = await unusedPort()
  const url = (name: string) => `${name === 'ldaps' ? 'ldaps' : 'ldap'}://127.0.0.1:${ports[name]}`
  const people = [
    { uid: 'operator', password: 'first', groups: [operators, `cn=other,${baseDN}`] },
    { uid: 'guest', password: 'first' },
    { uid: 'panel', password: 'first' },
    { uid: 'shift (ö), a*$&', rdn: 'shift (ö)\\, a*$&', password: 'first' },
  ]
  const only = (name: string, priority: string) =>
    startSlapd({ people, authority, urls: [url(name)], settings: [`TLSCipherSuite ${priority}`] })
  secure = stack.use(await startSlapd({ people, authority, urls: [url('startTls'), url('ldaps')] }))
  plain = stack.use(
    await startSlapd({
      people: ['operator', 'visitor'].map((uid) => ({ uid, password: 'second' })),
      urls: [url('plain')],
      settings: ['allow bind_anon_dn'],
    }),
  )
  stack.use(await only('rsaOnly', 'NORMAL:-VERS-ALL:+VERS-TLS1.2:-KX-ALL:+RSA'))
  stack.use(await only('tls11', 'NORMAL:-VERS-ALL:+VERS-TLS1.1'))
  plant = stack.use(await startPlant())
})
afterAll(() => stack.disposeAsync())

const searching = {
  search: { baseDN, searchFilter: '(uid=$$USER$$)' },
  login: { bindDN: reader.dn, bindPasswordSecretRef: { name: 'reader', key: 'password' } },
}
const direct = { search: undefined, login: { bindDN: `uid=$$USER$$,${baseDN}` } }
const withoutTls = () => ({ port: ports.plain, security: { tlsEnabled: false } })

/** Declares the servers `ldap-0`, `ldap-1`… and answers the reason of each one's Ready condition. */
async function declare(specs: object[], trusted: Record<string, string> = { 'ca.crt': authority.certificate }) {
  await plant.save(
    manifests(
      ...user('panel'),
      secret('reader', { password: `${reader.password}\n`, wrong: 'wrong' }),
      configMap('ldap', trusted),
      ...specs.map((spec, order) =>
        resource('LdapServer', `ldap-${order}`, {
          hostname: 'localhost',
          port: ports.startTls,
          order,
          ...searching,
          ...spec,
        }),
      ),
    ),
  )
  await expect.poll(async () => (await plant.list('LdapServer')).length).toBe(specs.length)
}

async function works(...specs: object[]) {
  await declare(specs)
  await plant.ready()
}

const status = (index = 0, type = 'Ready') => expect.poll(() => plant.condition('LdapServer', `ldap-${index}`, type))
const fails = (reason: string, message: RegExp) => ({
  reason,
  status: 'False',
  message: expect.stringMatching(message),
})

/** The roles of a login, or how it was refused. Each has an address of its own, which keeps the throttle out of it. */
async function outcomeOf(name: string, password: string) {
  const result = await plant.service(accessService).logIn({ name, password, address: `192.0.2.${++attempts}` })
  return result.outcome === 'granted' ? result.caller.roles : result.outcome
}

describe('finding a user', () => {
  test('groups give roles, however their DNs are spelt', async () => {
    await works({
      groupAttributes: ['MEMBEROF'],
      groupMappings: [
        { ldapGroup: 'CN=line\\20 operators, DC=Example, DC=ORG', localRole: 'EHmiViewer' },
        { ldapGroup: operators, localRole: 'EHmiLevel3' },
        { ldapGroup: 'cn=Line Operators,dc=example', localRole: 'Admin' },
      ],
    })
    expect(await outcomeOf('operator', 'first')).toEqual(['EHmiViewer', 'EHmiLevel3'])
    expect(await outcomeOf('guest', 'first')).toEqual([])
    expect(await outcomeOf('operator', 'wrong')).toBe('refused')

    const { token } = await logIn(plant, 'operator', 'first')
    expect((await plant.fetch('/v1/alarms', { token })).status).toBe(200)
    expect((await plant.fetch('/metrics', { token })).status).toBe(403)
    await works()
    await expect.poll(async () => (await plant.fetch('/v1/alarms', { token })).status).toBe(401)
  })

  test.each([
    ['a search', searching],
    ['a direct bind', direct],
  ])('with %s a name is only ever a name', async (_title, lookUp) => {
    await works({ ...lookUp, groupMappings: [{ ldapGroup: operators, localRole: 'Viewer' }] })
    expect(await outcomeOf('operator', 'first')).toEqual(['Viewer'])
    expect(await outcomeOf('shift (ö), a*$&', 'first')).toEqual([])
    for (const name of ['op*', '*', 'operator)(uid=*', 'operator\0', '\\6fperator', `operator,${baseDN}`])
      expect(await outcomeOf(name, 'first'), name).toBe('refused')
  })

  test('a name that is also that of a SASL mechanism starts no SASL bind', async () => {
    await works({ ...withoutTls(), ...direct, login: { bindDN: '$$USER$$' } })
    expect(await outcomeOf('EXTERNAL', 'any')).toBe('refused')
    expect(plain.log).not.toMatch(/method=163/)
  })

  test('a filter that finds two entries lets neither in', async () => {
    await works({ search: { baseDN, searchFilter: '(|(uid=$$USER$$)(uid=guest)(uid=panel))' } })
    expect(await outcomeOf('operator', 'first')).toBe('refused')
  })

  test('an empty name or password is refused before any bind, also where the server would accept it', async () => {
    await works({ ...withoutTls(), ...direct })
    const from = plain.log.length
    expect(await outcomeOf('visitor', '')).toBe('refused')
    expect(await outcomeOf('', 'second')).toBe('refused')
    expect((await logIn(plant, 'visitor', '')).status).toBe(401)
    expect((await logIn(plant, 'visitor', null)).status).toBe(400)
    expect(await outcomeOf('operator', 'second')).toEqual([])
    await expect.poll(() => plain.log.slice(from)).toContain('BIND dn="uid=operator')
    expect(plain.log.slice(from)).not.toMatch(/BIND dn="uid=(visitor|,)/)
  })
})

describe('several sources', () => {
  test.each([
    ['a search', searching],
    ['a direct bind', direct],
  ])('with %s an unknown user goes on to the next, and a wrong password ends the login', async (_title, lookUp) => {
    await declare([{ port: ports.closed }, lookUp, withoutTls()])
    await status(0).toMatchObject(fails('Unreachable', /ECONNREFUSED/))
    for (const name of ['ldap-1', 'ldap-2']) await plant.ready('LdapServer', name)
    expect(await outcomeOf('operator', 'first')).toEqual([])
    expect(await outcomeOf('visitor', 'second')).toEqual([])
    expect(await outcomeOf('operator', 'second')).toBe('refused')
    expect(await outcomeOf('panel', passwordOf('panel'))).toEqual([])
    expect(await outcomeOf('panel', 'first')).toBe('refused')
  })

  test('a server that never answers costs its timeout, and the next one is asked', async () => {
    const { server, port } = await listening((socket) => socket.resume().on('error', () => undefined))
    stack.defer(() => void server.close())
    await declare([{ port, timeout: '300ms' }, {}])
    await status(0).toMatchObject(fails('Unreachable', /timed out/))
    await plant.ready('LdapServer', 'ldap-1')
    expect(await outcomeOf('operator', 'first')).toEqual([])
  })

  test('an eleventh server is refused', async () => {
    const servers = Array.from({ length: 11 }, (_none, order) =>
      resource('LdapServer', `ldap-${order}`, { hostname: 'localhost', order, ...withoutTls(), ...direct }),
    )
    expect(await plant.save(manifests(...servers))).toMatch(/at most 10 LDAP servers/)
  })
})

describe('status', () => {
  test.each([
    [
      'BindFailed',
      /InvalidCredentials/,
      { login: { ...searching.login, bindPasswordSecretRef: { name: 'reader', key: 'wrong' } } },
    ],
    ['SearchFailed', /NoSuchObject; check baseDN/, { search: { ...searching.search, baseDN: `ou=none,${baseDN}` } }],
    ['SearchFailed', /no LDAP filter/, { search: { baseDN, searchFilter: '(uid=$$USER$$' } }],
  ])('says %s with %s', async (reason, message, spec) => {
    await declare([spec])
    await status().toMatchObject(fails(reason, message))
    expect(await outcomeOf('operator', 'first')).toBe('refused')
    expect(JSON.stringify(await plant.list()) + plant.output).not.toContain(reader.password)
  })
})

describe('TLS', () => {
  const modes = () => [{}, { port: ports.ldaps, security: { useStartTls: false } }]

  test('StartTLS and LDAPS work with a private authority, and every bind is encrypted', async () => {
    for (const mode of modes()) {
      await works(mode)
      expect(await outcomeOf('operator', 'first')).toEqual([])
    }
    expect(secure.log).toMatch(/mech=SIMPLE .* ssf=256/)
    expect(secure.log).not.toMatch(/mech=SIMPLE .* ssf=0/)
  })

  test('no password is sent where the upgrade fails', async () => {
    await declare([{ port: ports.plain }])
    await status().toMatchObject(fails('Unreachable', /Protocol/))
    const from = plain.log.length
    expect(await outcomeOf('operator', 'second')).toBe('refused')
    await expect.poll(() => plain.log.slice(from)).toMatch(/EXT oid[^]*closed/)
    expect(plain.log.slice(from)).not.toMatch(/ BIND/)
  })

  test('a trust store changes without a restart: empty, of another authority, revoking, and right', async () => {
    const ours = { 'ca.crt': authority.certificate.replaceAll('\n', '\r\n') }
    for (const [files, cause] of [
      [{}, /no certificate/],
      [{ 'ca.crt': privateAuthority().certificate }, /unable to verify|signature/],
      [{ ...ours, 'ca.crl': authority.revokesServer }, /revoked/],
    ] as const) {
      await declare(modes(), files)
      for (const index of [0, 1]) await status(index).toMatchObject(fails('Unreachable', cause))
      expect(await outcomeOf('operator', 'first')).toBe('refused')
    }
    await declare(modes(), { ...ours, 'ca.crl': authority.revokesNothing })
    await plant.ready()
    expect(await outcomeOf('operator', 'first')).toEqual([])
  })

  test('of a Secret as cert-manager writes it, ca.crt is trusted and tls.crt is not', async () => {
    const other = privateAuthority().certificate
    const issued = (ca: string, own: string) => ({
      'issued.yaml': secret('issued', { 'ca.crt': ca, 'tls.crt': own, 'tls.key': '' }, 'kubernetes.io/tls'),
    })
    await plant.save(issued(other, authority.certificate))
    await declare([{ security: { trustStore: 'issued' } }])
    await status().toMatchObject(fails('Unreachable', /unable to verify|signature/))
    await plant.save(issued(authority.certificate, other))
    await status().toMatchObject({ status: 'True' })
  })

  test('a certificate for another name fails, unless an empty store name turns verification off', async () => {
    await declare([{ hostname: '127.0.0.1' }])
    await status().toMatchObject(fails('Unreachable', /does not match/))
    await works({ hostname: '127.0.0.1', security: { trustStore: '' } })
    expect(await outcomeOf('operator', 'first')).toEqual([])
    await status(0, 'Warning').toMatchObject({ reason: 'InsecureConnection' })
  })

  test.each([
    ['rsaOnly', 'NORMAL:-VERS-TLS1.0:-VERS-TLS1.1:-VERS-DTLS1.0:-SHA1:-SIGN-RSA-SHA1:-SIGN-ECDSA-SHA1'],
    ['rsaOnly', 'NORMAL:-VERS-TLS1.0:-VERS-TLS1.1:-VERS-DTLS1.0'],
    ['tls11', 'NORMAL:-VERS-TLS1.0:-VERS-DTLS1.0'],
    ['tls11', 'NORMAL'],
  ])('an old server (%s) is refused by default, and reached with %s', async (name, cipherList) => {
    await declare([{ port: ports[name] }, { port: ports[name], security: { cipherList } }])
    await status(0).toMatchObject(fails('Unreachable', /cannot be used/))
    await status(1).toMatchObject({ status: 'True' })
    expect(await outcomeOf('operator', 'first')).toEqual([])
  })

  test('any other cipherList is refused by name', async () => {
    const spec = { hostname: 'localhost', ...direct, security: { trustStore: '', cipherList: 'NORMAL:+ARCFOUR-128' } }
    expect(await plant.save(manifests(resource('LdapServer', 'ldap-0', spec)))).toContain(
      '"+ARCFOUR-128" is not supported',
    )
  })
})
