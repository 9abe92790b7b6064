import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { AsyncuaServer } from '../../../../test/support/asyncua-server.ts'
import { edgewright, temporaryFolder } from '../../../../test/support/command-line.ts'
import { plcOf, resource } from '../../../../test/support/control-project.ts'
import { configMap, secret } from '../../../../test/support/manifests.ts'
import { opcUaLink, terminal } from '../../../../test/support/opc-ua-link.ts'
import { startPlant } from '../../../../test/support/plant.ts'
import { Relay } from '../../../../test/support/relay.ts'
import { clockShiftedBy } from '../../../../test/support/shifted-clock.ts'
import { fingerprint } from '../../../pki/read-certificate.ts'

const setup = `
import datetime, ipaddress
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from asyncua.crypto.permission_rules import User, UserRole

def issue(name, issuer=None):
    key = rsa.generate_private_key(65537, 2048)
    subject, now, day = x509.Name.from_rfc4514_string(f'CN={name}'), datetime.datetime.now(), datetime.timedelta(1)
    names = [x509.UniformResourceIdentifier(f'urn:{name}'), x509.IPAddress(ipaddress.ip_address('127.0.0.1'))]
    signer, issuer_name = (issuer[1], issuer[0].subject) if issuer else (key, subject)
    cert = (x509.CertificateBuilder(issuer_name, subject, key.public_key(), x509.random_serial_number(), now - day, now + day)
        .add_extension(x509.BasicConstraints(name == 'authority', None), True)
        .add_extension(x509.SubjectAlternativeName(names), False).sign(signer, hashes.SHA256()))
    pem = serialization.Encoding.PEM
    open(f'{folder}/{name}.crt.pem', 'wb').write(cert.public_bytes(pem))
    open(f'{folder}/{name}.key.pem', 'wb').write(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
    return cert, key
if not os.listdir(folder):
    issue('server', issue('authority'))
    issue('client')

await server.load_certificate(f'{folder}/server.crt.pem')
await server.load_private_key(f'{folder}/server.key.pem')
server.set_security_policy(list(ua.SecurityPolicyType))

clients, refuses_clients, users = [], False, []
async def validate(certificate, description):
    clients.append(certificate.fingerprint(hashes.SHA256()).hex())
    if refuses_clients: raise ua.uaerrors.BadCertificateUntrusted()
server.set_certificate_validator(validate)

class Users:
    def get_user(self, iserver, username=None, password=None, certificate=None):
        users.append(username)
        return User(UserRole.User) if (username, password) in [(None, None), ('ann', 'hunter2')] else None
server.iserver.set_user_manager(Users())

await variable('Count', count, 'Int32')
await variable('Hold', True, 'Boolean')
`

const folder = temporaryFolder()
const pem = (name: string) => readFileSync(join(folder, `${name}.pem`), 'utf8')
const trusting = (name: string) => ({ certificates: [pem(`${name}.crt`)], revocations: [] })
const login = { username: 'ann', password: 'hunter2' }
const count = terminal('Count', 'DINT')
let server: AsyncuaServer

beforeAll(async () => void (server = await AsyncuaServer.start(setup, { folder, count: 1 })))
afterAll(() => server[Symbol.asyncDispose]())

function connect(client: object = {}, credentials: object = {}, { url = server.url, dataDir = undefined as any } = {}) {
  const identity = { cert: pem('client.crt'), key: pem('client.key') }
  return opcUaLink(url, {
    client: { securityMode: 'SignAndEncrypt', ...client },
    credentials: { trust: trusting('server'), identity, ...credentials },
    dataDir,
  })
}

/** Changes what the server lists of its endpoints until the test ends. */
async function listing(code: string) {
  await server.run(
    `import copy; listed = server.iserver.endpoints; endpoints = copy.deepcopy(listed)\n${code}\nserver.iserver.endpoints = endpoints`,
  )
  onTestFinished(() => server.run('server.iserver.endpoints = listed'))
}

async function overheard() {
  const relay = await Relay.to(server.port)
  const heard: Buffer[] = []
  relay.tampering = { towards: 'target', replace: (chunk) => (heard.push(chunk), chunk) }
  onTestFinished(() => relay.close())
  return { url: `opc.tcp://127.0.0.1:${relay.port}`, text: () => Buffer.concat(heard).toString('latin1') }
}

test.for([
  ['SignAndEncrypt', undefined, 'Aes256_Sha256_RsaPss'],
  ['SignAndEncrypt', 'Basic256Sha256', 'Basic256Sha256'],
  ['Sign', 'Aes128Sha256RsaOaep', 'Aes128_Sha256_RsaOaep'],
  ['Sign', 'Basic256', 'Basic256'],
  ['SignAndEncrypt', 'Basic128Rsa15', 'Basic128Rsa15'],
  ['None', undefined, 'None'],
])(
  '%s with the policy %s uses %s through another port, and hides the password',
  async ([securityMode, securityPolicy, used]) => {
    const wire = await overheard()
    const { read, traced } = await connect({ securityMode, securityPolicy }, { login }, wire)
    expect(await read(count)).toEqual([1])
    expect(await server.run('users[-1]')).toBe('ann')
    expect(wire.text()).toContain(`SecurityPolicy#${used}`)
    expect(wire.text().includes('Count')).toBe(securityMode !== 'SignAndEncrypt')
    expect(wire.text() + traced.join()).not.toContain('hunter2')
  },
)

describe('the node does not connect', () => {
  test('to a server that it does not trust, and names the fingerprint', async () => {
    const sessions = await server.run(`calls['create_session']`)
    const refusal = `(SHA-256 ${fingerprint(pem('server.crt'))}) is not trusted`
    await expect(connect({}, { login, trust: undefined })).rejects.toThrow(refusal)
    await expect(connect({}, { login, trust: trusting('client') })).rejects.toThrow(refusal)
    await expect(connect({ securityMode: 'None' }, { login, trust: trusting('client') })).rejects.toThrow(refusal)
    expect(await server.run(`calls['create_session']`)).toBe(sessions)
  })

  test('under a name that the authority has not certified', async () => {
    const url = `opc.tcp://localhost:${server.port}`
    await connect({}, { trust: trusting('authority') })
    await connect({}, {}, { url })
    await expect(connect({}, { trust: trusting('authority') }, { url })).rejects.toThrow('not issued for localhost')
  })

  test('with less security than it was told', async () => {
    await listing(`endpoints = [each for each in endpoints if each.SecurityPolicyUri.endswith(('#None', '#Basic256'))]`)
    await expect(connect()).rejects.toThrow(
      'does not offer securityMode SignAndEncrypt with a current policy; it offers None, Sign with Basic256,',
    )
  })

  test('where the server asks for the password in the clear', async () => {
    await listing(`
for each in endpoints:
    for token in each.UserIdentityTokens: token.SecurityPolicyUri = 'http://opcfoundation.org/UA/SecurityPolicy#None'`)
    for (const securityMode of ['Sign', 'None'])
      await expect(connect({ securityMode }, { login })).rejects.toThrow('no way to encrypt the password')
    await connect({ securityMode: 'None' }, { login, trust: undefined })
  })

  test('with a wrong password, or without a login that the server needs', async () => {
    await expect(connect({}, { login: { ...login, password: 'wrong' } })).rejects.toThrow('refuses the login')
    await listing('for each in endpoints: del each.UserIdentityTokens[0]')
    await expect(connect()).rejects.toThrow('admits no anonymous client')
  })

  test('until the server trusts its certificate, whose fingerprint it names', async () => {
    await server.run('refuses_clients = True')
    onTestFinished(() => server.run('refuses_clients = False'))
    await expect(connect()).rejects.toThrow(
      `trust it on the server, where its SHA-256 is ${fingerprint(pem('client.crt'))}`,
    )
  })

  test('where the server hangs up on its certificate', async () => {
    await server.run(`
      from asyncua.server.uaprocessor import UaProcessor
      open_channel = UaProcessor.open_secure_channel
      UaProcessor.open_secure_channel = lambda self, header, *more: (
          self._transport.close() if header.SenderCertificate else open_channel(self, header, *more))`)
    onTestFinished(() => server.run('UaProcessor.open_secure_channel = open_channel'))
    await expect(connect()).rejects.toThrow("most likely for the node's certificate; trust it on the server")
  })

  test('with a new certificate when the stored one is damaged', async () => {
    const dataDir = temporaryFolder({ 'opcua/client-identity.json': '{' })
    await expect(connect({}, { identity: undefined }, { dataDir })).rejects.toThrow('is damaged')
  })
})

test('probe reads with security and a login, shows no password, and refuses an expired certificate', async () => {
  const input =
    secret('login', login) +
    secret('identity', { 'tls.crt': pem('client.crt'), 'tls.key': pem('client.key') }) +
    configMap('trust', { 'server.pem': pem('server.crt') }) +
    resource('IoDevice', 'packer', {
      opcUaClient: { url: server.url, loginSecret: 'login', trustStore: 'trust', identityStore: 'identity' },
      timeout: '30s',
      channels: [{ name: 'Count', type: 'DINT', direction: 'input', nodeId: 'nsu=urn:packer;s=Count' }],
    })
  const { code, stdout, stderr } = await edgewright(['probe', '-'], { input })
  expect([code, await server.run('users[-1]')]).toEqual([0, 'ann'])
  expect(stdout).toMatch(/Count .* 1\n[^]*ActivateSessionRequest/)
  expect(stdout + stderr).not.toContain(login.password)
  expect(await edgewright(['probe', '-'], { input, env: clockShiftedBy(3) })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('has expired'),
  })
})

test('a plant connects once it trusts the server, keeps its own certificate, and follows a restart of the server', async () => {
  const channels = [
    { name: 'Count', type: 'DINT', direction: 'input', nodeId: 'nsu=urn:packer;s=Count' },
    { name: 'Hold', type: 'BOOL', direction: 'output', nodeId: 'nsu=urn:packer;s=Hold' },
  ]
  const object = (kind: string, name: string, content: object) =>
    `${JSON.stringify({ apiVersion: 'v1', kind, metadata: { name }, ...content })}\n---\n`
  const manifests = (trusted: string) =>
    object('Secret', 'login', { stringData: login }) +
    object('ConfigMap', 'trust', { data: { 'server.pem': pem(`${trusted}.crt`) } }) +
    resource('IoDevice', 'packer', {
      opcUaClient: { url: server.url, loginSecret: 'login', trustStore: 'trust' },
      pollInterval: '100ms',
      timeout: '10s',
      channels,
    })
  const home = temporaryFolder()
  await using plant = await startPlant({ manifests: manifests('client'), ready: false, env: { HOME: home } })
  const plc = plcOf(plant)
  const status = async () => JSON.stringify((await plant.get('IoDevice', 'packer')).status ?? '')
  await expect.poll(status).toContain(fingerprint(pem('server.crt')))

  await plant.apply(manifests('server'))
  await expect.poll(() => plc.read('packer.Count', 'packer.Quality')).toEqual([1, true])
  const stored = JSON.parse(readFileSync(join(plant.agentDir, 'opcua/client-identity.json'), 'utf8'))

  await server.restart({ folder, count: 2, namespaces: ['urn:newcomer', 'urn:packer'] })
  await expect.poll(() => plc.value('packer.Count')).toBe(2)
  await server.run(`await put('Count', 3, 'Int32')`)
  await expect.poll(() => plc.read('packer.Count', 'packer.Quality')).toEqual([3, true])
  expect(await server.run(`await node('Hold').read_value()`)).toBe(false)

  await plant.stop()
  await connect({}, { identity: undefined }, { dataDir: plant.agentDir })
  expect(new Set(await server.run('clients'))).toEqual(new Set([fingerprint(stored.content.cert)]))
  expect(readdirSync(home)).toEqual([])
  expect(plant.output).not.toMatch(/hunter2|NODE-OPCUA/)
})
