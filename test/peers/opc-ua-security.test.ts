import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { createSelfSigned, year } from '../../src/pki/issue.ts'
import { accessService } from '../../src/protocol/services/access.ts'
import { edgewright, temporaryFolder } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { collectGarbage } from '../support/garbage.ts'
import { secret } from '../support/manifests.ts'
import { startPlant, type Plant } from '../support/plant.ts'
import type { Python } from '../support/python.ts'
import { unusedPort } from '../support/unused-port.ts'
import { startOpcUaPeer, users } from './opc-ua-peer.ts'

const [port, mappedPort, inspectorPort] = [await unusedPort(), await unusedPort(), await unusedPort()]
const roles = { changer: 'DataChanger', panel: 'EHmiChanger', gds: 'CertificateManager' }
const control = resource('IoDevice', 'rack', {
  simulated: {},
  channels: [{ name: 'Level', type: 'INT', direction: 'input', initial: 5 }],
})
const server = (spec = {}) =>
  resource('OpcUaServer', 'scada', { port, portsToProvide: 'All', namespaceIndex: 4, maxSessions: 4, ...spec })

let plant: Plant
let python: Python
const py = (code, values?) => python.run(code, values)
const tryConnect = (args) => py(`await outcome(connect(url, ${args}))`)
const declare = (spec, more = '') => plant.apply({ 'server.yaml': more + server(spec) })
const fingerprint = () => py(`(await server_certificate(url)).fingerprint(hashes.SHA256()).hex()`)

beforeAll(async () => {
  ;[plant, python] = await Promise.all([
    startPlant({
      manifests: { 'users.yaml': users(roles), 'control.yaml': control, 'server.yaml': server() },
      env: { NODE_OPTIONS: `--inspect-port=127.0.0.1:${inspectorPort}` },
    }),
    startOpcUaPeer(port),
  ])
  await py(`
    authority = Party('authority', is_authority=True)
    scada, stranger = Party('scada'), Party('stranger')
    issued, revoked = Party('issued', authority), Party('revoked', authority)
    level = lambda client: client.get_node('ns=4;s=Arp.Plc.Eclr/rack.Level')`)
})
afterAll(() => Promise.all([plant?.stop(), python?.stop()]))

describe('by default', () => {
  test('only the three current policies are offered, and only with a password', async () => {
    const offered = await py(`
      [[each.SecurityPolicyUri.split('#')[1], each.SecurityMode.name, list({token.TokenType.name for token in each.UserIdentityTokens})]
       for each in await endpoints(url)]`)
    const policies = ['Basic256Sha256', 'Aes128_Sha256_RsaOaep', 'Aes256_Sha256_RsaPss']
    expect(offered).toEqual(
      ['Sign', 'SignAndEncrypt'].flatMap((mode) => policies.map((policy) => [policy, mode, ['UserName']])),
    )
    expect(await tryConnect(`None, 'changer'`)).not.toBe('Good')
  })

  test('an empty trust list admits nobody, and the status says so', async () => {
    expect(await tryConnect(`scada, 'changer'`)).not.toBe('Good')
    expect(await plant.condition('OpcUaServer', 'scada', 'Warning')).toMatchObject({ reason: 'NoClientTrusted' })
    const rejections = async () => (await plant.fetch('/v1/notifications?archive=security')).text()
    await expect.poll(rejections).toContain('CN=scada')
  })
})

describe('with a trust store', () => {
  let trusted: Record<string, string>
  const trusting = (files) => declare({ trustStore: 'clients', trustAllWhenEmpty: true }, secret('clients', files))
  beforeAll(async () => {
    trusted = await py(
      `{'scada.pem': scada.pem, 'ca.pem': authority.pem, 'ca.crl': authority.revoke(revoked).public_bytes(Encoding.PEM).decode()}`,
    )
    await trusting(trusted)
  })

  test.each(['Basic256Sha256', 'Aes128Sha256RsaOaep', 'Aes256Sha256RsaPss'])(
    'a listed client connects with %s',
    async (policy) => {
      for (const mode of ['Sign', 'SignAndEncrypt'])
        expect(await tryConnect(`scada, 'changer', policy='${policy}', mode='${mode}'`)).toBe('Good')
    },
  )

  test('a client of a listed authority connects, unless it is revoked, expired or only claims that issuer', async () => {
    expect(await tryConnect(`issued, 'changer'`)).toBe('Good')
    const parties = [
      'stranger',
      'revoked',
      `Party('old', authority, expired=True)`,
      `Party('forged', Party('authority', is_authority=True))`,
      `Party('child', scada)`,
    ]
    for (const party of parties) expect(await tryConnect(`${party}, 'changer'`), party).not.toBe('Good')
  })

  test('a login needs the password and a role for OPC UA', async () => {
    expect(await tryConnect(`scada, 'changer', 'guess'`)).toBe('BadUserAccessDenied')
    expect(await tryConnect(`scada, 'panel'`)).toBe('BadUserAccessDenied')
    expect(await tryConnect(`scada`)).not.toBe('Good')
    const asManager = await py(`
      manager = await connect(url, scada, 'gds')
      subscription = await manager.create_subscription(100, Collector())
      [await outcome(level(manager).read_value()), await outcome(subscription.subscribe_events()), await manager.disconnect()]`)
    expect(asManager.slice(0, 2)).toEqual(['BadUserAccessDenied', 'BadUserAccessDenied'])
  })

  test('sessions are capped, and many connections leave neither sessions nor memory behind', async () => {
    const residentMb = async () => {
      const pid = await plant.pid('plc')
      await collectGarbage(pid, inspectorPort, /server-thread/)
      return Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024
    }
    await py(`held = [await connect(url, scada, 'changer') for _ in range(4)]`)
    expect(await tryConnect(`scada, 'changer'`)).toBe('BadTooManySessions')
    await py(`held.pop().disconnect_socket()`)
    await expect.poll(() => tryConnect(`scada, 'changer'`)).toBe('Good')
    await py(`for each in held: await each.disconnect()`)

    // The tests after this one need the trust store back, also if this one fails.
    onTestFinished(() => trusting(trusted))
    await declare({ securityPolicies: ['None'], anonymousAccess: 'Read', trustAllWhenEmpty: true })
    const rounds = (count) => py(`for _ in range(${count}): await (await connect(url, None)).disconnect()`)
    await rounds(300)
    const before = await residentMb()
    await rounds(700)
    expect((await residentMb()) - before).toBeLessThan(50)
    const open = await py(`
      guest = await connect(url, None)
      [await guest.get_node(ua.ObjectIds.Server_ServerDiagnostics_ServerDiagnosticsSummary_CurrentSessionCount).read_value(),
       await level(guest).read_value(), await outcome(level(guest).write_value(1, ua.VariantType.Int16)), await guest.disconnect()]`)
    expect(open).toEqual([1, 5, 'BadUserAccessDenied', null])
  }, 480_000)

  test("open sessions follow a change of trust and of a user's roles", async () => {
    await py(`first, second = await connect(url, scada, 'changer'), await connect(url, issued, 'changer')`)
    const outcomes = () =>
      py(`[await outcome(level(each).write_value(5, ua.VariantType.Int16)) for each in [first, second]]`)
    await trusting({ 'scada.pem': trusted['scada.pem'] })
    await expect.poll(outcomes).toEqual(['Good', expect.not.stringMatching('Good')])
    await plant.apply({ 'users.yaml': users({ ...roles, changer: 'DataViewer' }) })
    await expect.poll(async () => (await outcomes())[0]).toBe('BadUserAccessDenied')
    await plant.apply({ 'users.yaml': users({ gds: roles.gds }) })
    await expect.poll(() => py(`await outcome(level(first).read_value())`)).not.toBe('Good')
    await plant.apply({ 'users.yaml': users(roles) })
  })
})

test('a session ends with a changed password', async () => {
  await py(`earlier = await connect(url, scada, 'changer')`)
  await plant.apply({ 'users.yaml': users(roles).replace('open-sesame', 'close-sesame') })
  await expect.poll(() => py(`await outcome(level(earlier).read_value())`)).not.toBe('Good')
  // A changed Secret leaves every resource Ready, and logins that come too early would set off the throttle.
  const stamp = async () => new Map(await plant.service(accessService).passwordStamps()).get('changer')
  const changed = await stamp()
  await plant.apply({ 'users.yaml': users(roles) })
  await expect.poll(stamp).not.toBe(changed)
  await expect.poll(() => py(`await outcome(connect(url, scada, 'changer'))`)).toBe('Good')
})

test('a session goes on while the agent is killed and returns', async () => {
  await py(`kept = await connect(url, scada, 'changer')`)
  await plant.crash()
  expect(await py(`await level(kept).read_value()`)).toBe(5)
  await plant.start()
  // Longer than a session waits for a user who has gone.
  expect(await py(`await asyncio.sleep(6); [await level(kept).read_value(), await kept.disconnect()]`)).toEqual([
    5,
    null,
  ])
})

test('a version whose port is taken leaves the one before serving, but not to clients that it no longer trusts', async () => {
  const squatter = createServer().listen(0, '127.0.0.1')
  onTestFinished(() => void squatter.close())
  await once(squatter, 'listening')
  await py(`kept = await connect(url, scada, 'changer')`)
  const taken = (squatter.address() as any).port
  await plant.save({ 'server.yaml': server({ port: taken, anonymousAccess: 'Read', trustAllWhenEmpty: true }) })
  await expect
    .poll(async () => (await plant.condition('OpcUaServer', 'scada'))?.message)
    .toContain('is taken; choose another with spec.port')
  expect(await py(`await level(kept).read_value()`)).toBe(5)
  await plant.save({ 'server.yaml': server({ port: taken, anonymousAccess: 'Read' }) })
  await expect.poll(() => py(`await outcome(level(kept).read_value())`)).not.toBe('Good')
})

test('a client that checks endpoints connects through a mapped port, whose name the certificate has', async () => {
  const mapping = createServer((socket) => {
    const onward = connect(port, '127.0.0.1')
    socket
      .on('error', () => onward.destroy())
      .pipe(onward.on('error', () => socket.destroy()))
      .pipe(socket)
  }).listen(mappedPort, '127.0.0.1')
  onTestFinished(() => void mapping.close())
  const mapped = `opc.tcp://localhost:${mappedPort}`
  const before = await fingerprint()
  await declare({
    trustAllWhenEmpty: true,
    advertisedEndpoints: [mapped],
    certificate: { alternativeNames: ['plc.example.org', '192.0.2.7'] },
  })
  const answer = await py(
    `
    names = (await server_certificate(mapped)).extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    [mapped in [each.EndpointUrl for each in await endpoints(mapped)], [str(name.value) for name in names], await outcome(connect(mapped, stranger, 'changer'))]`,
    { mapped },
  )
  expect(answer).toEqual([
    true,
    ['urn:edgewright:default:local', '127.0.0.1', 'localhost', 'plc.example.org', '192.0.2.7'],
    'Good',
  ])
  expect(await fingerprint()).not.toBe(before)
})

test('the certificate may come from a Secret, and a deprecated policy may be turned on', async () => {
  const [cert, key, expected] = await py(
    `own = Party('own', authority); [own.pem + authority.pem, own.key_pem, own.cert.fingerprint(hashes.SHA256()).hex()]`,
  )
  await declare(
    { trustAllWhenEmpty: true, securityPolicies: ['Basic128Rsa15', 'Basic256'], certificate: { identityStore: 'own' } },
    secret('own', { 'tls.crt': cert, 'tls.key': key }),
  )
  expect(await fingerprint()).toBe(expected)
  expect(await py(`(await endpoints(url))[0].Server.ApplicationUri`)).toBe('urn:test:own')
  for (const policy of ['Basic128Rsa15', 'Basic256'])
    expect(await tryConnect(`scada, 'changer', policy='${policy}'`), policy).toBe('Good')
  expect(await plant.condition('OpcUaServer', 'scada', 'Warning')).toMatchObject({ reason: 'WeakSecurity' })
})

test('a Global Discovery Server pushes a trust list and a certificate, which outlast a restart', async () => {
  await py(`
    from asyncua.ua.ua_binary import struct_from_binary, struct_to_binary
    from asyncua.common.utils import Buffer
    configuration = lambda client: client.get_node(ua.ObjectIds.ServerConfiguration)
    trust = lambda client: client.get_node(ua.ObjectIds.ServerConfiguration_CertificateGroups_DefaultApplicationGroup_TrustList)
    typed = lambda value, type: ua.Variant(value, ua.VariantType[type])
    async def rejected_as(user, **options):
        client = await connect(url, scada, user, **options)
        return [await outcome(configuration(client).call_method('0:GetRejectedList')), await client.disconnect()][0]
    async def replace_trust(client, *chunks):
        handle = typed(await trust(client).call_method('0:Open', typed(6, 'Byte')), 'UInt32')
        for chunk in chunks:
            await trust(client).call_method('0:Write', handle, chunk)
        await trust(client).call_method('0:CloseAndUpdate', handle)
    def update(client, certificate):
        return configuration(client).call_method('0:UpdateCertificate', ua.NodeId(), ua.NodeId(), certificate, typed([authority.der], 'ByteString'), '', b'')`)
  await declare({ trustAllWhenEmpty: true })
  expect(await py(`await rejected_as('gds')`)).not.toBe('Good')
  const selfSigned = await fingerprint()
  await declare({ trustAllWhenEmpty: true, certificate: { acceptPush: true } })
  expect(await fingerprint()).toBe(selfSigned)
  expect(await py(`[await rejected_as('changer'), await rejected_as('gds', mode='Sign')]`)).toEqual([
    'BadUserAccessDenied',
    'BadSecurityModeInsufficient',
  ])

  const refusals = await py(`
    gds = await connect(url, issued, 'gds')
    content = struct_to_binary(ua.TrustListDataType(15, [authority.der], [authority.revoke(revoked).public_bytes(Encoding.DER)], [], []))
    await replace_trust(gds, content[:100], content[100:])
    [await outcome(replace_trust(gds, struct_to_binary(ua.TrustListDataType(1, [b'junk'])))), await outcome(replace_trust(gds, bytes(2**20 + 1))),
     await outcome(update(gds, stranger.der)), await outcome(update(gds, b'junk'))]`)
  expect(refusals).toEqual([
    'BadCertificateInvalid',
    'BadRequestTooLarge',
    'BadSecurityChecksFailed',
    'BadCertificateInvalid',
  ])
  for (const party of ['scada', 'revoked']) expect(await tryConnect(`${party}, 'changer'`)).not.toBe('Good')
  const listed = await py(`
    rejected = await configuration(gds).call_method('0:GetRejectedList')
    for party in [scada, stranger]:
        await trust(gds).call_method('0:AddCertificate', party.der, True)
    await trust(gds).call_method('0:RemoveCertificate', stranger.cert.fingerprint(hashes.SHA1()).hex().upper(), True)
    handle = typed(await trust(gds).call_method('0:OpenWithMasks', typed(1, 'UInt32')), 'UInt32')
    stored = struct_from_binary(ua.TrustListDataType, Buffer(await trust(gds).call_method('0:Read', handle, typed(65536, 'Int32'))))
    await trust(gds).call_method('0:Close', handle)
    [rejected == [scada.der, revoked.der], stored.TrustedCertificates == [authority.der, scada.der], stored.TrustedCrls]`)
  expect(listed).toEqual([true, true, []])

  const pushed = await py(`
    request = await configuration(gds).call_method('0:CreateSigningRequest', ua.NodeId(), ua.NodeId(), 'CN=line-1/O=Works', True, bytes(32))
    granted = authority.grant(request)
    assert await update(gds, granted)
    await configuration(gds).call_method('0:ApplyChanges')
    x509.load_der_x509_certificate(granted).fingerprint(hashes.SHA256()).hex()`)
  expect(await fingerprint()).toBe(pushed)
  expect(await tryConnect(`scada, 'changer'`)).toBe('Good')

  await plant.stop()
  await plant.start()
  await expect.poll(fingerprint).toBe(pushed)
  expect(await py(`(await server_certificate(url)).subject.rfc4514_string()`)).toBe('O=Works,CN=line-1')
  await expect.poll(() => tryConnect(`issued, 'changer'`)).toBe('Good')
  expect(await tryConnect(`stranger, 'changer'`)).not.toBe('Good')
}, 180_000)

test('removing the resource closes the port', async () => {
  await plant.apply({ 'server.yaml': null })
  await expect.poll(() => py(`await outcome(endpoints(url))`)).toBe('ConnectionRefusedError')
})

test('validate names what a node could not serve', async () => {
  const { cert, key } = await createSelfSigned({ commonName: 'web', usage: 'server', lifetimeMs: year })
  const spec = {
    advertisedEndpoints: ['gateway:4840'],
    securityPolicies: ['None'],
    certificate: { identityStore: 'web' },
  }
  const manifests =
    secret('web', { 'tls.crt': cert, 'tls.key': key }) + server(spec) + resource('OpcUaServer', 'second', {})
  const { code, output } = await edgewright(['validate', temporaryFolder({ 'server.yaml': manifests })])
  expect(code).toBe(1)
  for (const cause of ['write it like opc.tcp://', 'nobody can log in', 'needs an RSA key', 'a node has one'])
    expect(output).toContain(cause)
})
