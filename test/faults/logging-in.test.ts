import { X509Certificate } from 'node:crypto'
import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { connect } from 'node:tls'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { createAuthority, issueIdentity, year } from '../../src/pki/issue.ts'
import { accessService } from '../../src/protocol/services/access.ts'
import { resource } from '../support/control-project.ts'
import { startJoinedAgent } from '../support/joined-agent.ts'
import { logIn, passwordOf, user } from '../support/logins.ts'
import { manifests, secret } from '../support/manifests.ts'
import { type Plant, startPlant } from '../support/plant.ts'

let plant: Plant
const viewer = { roles: ['Viewer'] }
const statusWith = async (token: string, path = '/metrics') => (await plant.fetch(path, { token })).status
const basic = (name: string, password: string) => ({
  token: null,
  headers: { authorization: `Basic ${Buffer.from(`${name}:${password}`).toString('base64')}` },
})

beforeAll(async () => {
  plant = await startPlant({
    manifests: manifests(
      ...user('viewer', viewer),
      ...user('named', { permissions: ['read alarms'] }),
      ...user('brief', { ...viewer, tokenLifetime: '3s' }),
      ...user('guessed', viewer),
      ...user('from-file', { ...viewer, name: 'Schicht Süd' }, '\uFEFFgrün\r\n'),
      resource('User', 'no-password', { roles: ['Admin'] }),
    ),
  })
})
afterAll(() => plant.stop())

describe('a login', () => {
  test('holds the permissions of its roles and those named, and no others', async () => {
    const tokens = [(await logIn(plant, 'viewer')).token, (await logIn(plant, 'named')).token]
    expect(await Promise.all(tokens.map((token) => statusWith(token)))).toEqual([200, 403])
    expect(await Promise.all(tokens.map((token) => statusWith(token, '/v1/alarms')))).toEqual([403, 200])
    expect((await plant.fetch('/metrics', basic('viewer', passwordOf('viewer')))).status).toBe(200)
    expect((await plant.fetch('/metrics', basic('viewer', 'wrong'))).status).toBe(401)
  })

  test('has no default, and its refusal does not tell which names exist', async () => {
    const wrong = await logIn(plant, 'viewer', 'wrong')
    expect(wrong.status).toBe(401)
    for (const [name, password] of [
      ['admin', 'admin'],
      ['admin', plant.endpoints.adminToken],
      ['no-password', ''],
      ['no-password', 'any'],
      ['viewer', 'x'.repeat(1025)],
    ])
      expect((await logIn(plant, name, password)).body).toEqual(wrong.body)
  })

  test('takes a password as an editor saved it, however the keyboard composes an umlaut', async () => {
    expect((await logIn(plant, 'Schicht Süd'.normalize('NFD'), 'grün'.normalize('NFD'))).status).toBe(200)
  })

  test('expires', async () => {
    const { token } = await logIn(plant, 'brief')
    expect(await statusWith(token)).toBe(200)
    await expect.poll(() => statusWith(token)).toBe(401)
  })

  test('is throttled after five failures, which keeps neither others nor another address out', async () => {
    const guesses = await Promise.all(Array.from({ length: 8 }, () => logIn(plant, 'guessed', 'wrong')))
    expect(guesses.map(({ status }) => status).sort((a, b) => a - b)).toEqual([401, 401, 401, 401, 401, 429, 429, 429])
    expect(guesses.find(({ status }) => status === 429).headers.get('retry-after')).toMatch(/^[12]$/)
    const elsewhere = { name: 'guessed', password: passwordOf('guessed'), address: '192.0.2.1' }
    expect((await plant.service(accessService).logIn(elsewhere)).outcome).toBe('granted')
    expect((await logIn(plant, 'viewer')).status).toBe(200)
    await expect.poll(async () => (await logIn(plant, 'guessed')).status, { interval: 500 }).toBe(200)
  })

  test.each([
    ['a changed password', user('leaver', viewer, 'another')],
    ['changed roles', user('leaver', { roles: ['Service'] })],
    ['its user', []],
  ])('ends with %s, and those of others last', async (_title, afterwards) => {
    await plant.apply({ 'leaver.yaml': manifests(...user('leaver', viewer)) })
    await expect.poll(async () => (await logIn(plant, 'leaver')).status, { interval: 1000 }).toBe(200)
    const [leaver, other] = [await logIn(plant, 'leaver'), await logIn(plant, 'viewer')]
    expect(await statusWith(leaver.token)).toBe(200)
    await plant.apply({ 'leaver.yaml': manifests(...afterwards) })
    await expect.poll(() => statusWith(leaver.token)).toBe(401)
    expect(await statusWith(other.token)).toBe(200)
  })
})

describe('a User', () => {
  test('whose Secret is gone is Stalled and keeps its login, until it names no password', async () => {
    const [itsSecret, itself] = user('orphan', viewer)
    await plant.apply({ 'orphan.yaml': itsSecret + itself })
    await plant.save({ 'orphan.yaml': itself })
    await expect.poll(() => plant.condition('User', 'orphan', 'Stalled')).toMatchObject({ reason: 'ReferenceNotFound' })
    expect((await logIn(plant, 'orphan')).status).toBe(200)
    await plant.apply({ 'orphan.yaml': resource('User', 'orphan', viewer) })
    expect((await logIn(plant, 'orphan')).status).toBe(401)
  })
  test('leaves no password on the node, in status or in the log', async () => {
    const files = readdirSync(plant.agentDir, { recursive: true, withFileTypes: true }).filter((each) => each.isFile())
    const onNode = files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'latin1')).join()
    expect(onNode).toContain('scrypt')
    for (const text of [onNode, plant.output, JSON.stringify(await plant.list())]) {
      expect(text).not.toContain('password of')
      expect(text).not.toContain(btoa(passwordOf('viewer')))
    }
  })

  test.each([
    ['there is no role "EHmiChangr"', user('mistaken', { roles: ['EHmiChangr'] })],
    ['the password is empty', user('mistaken', {}, '\n')],
    ['at most 1024 characters', user('mistaken', {}, 'x'.repeat(1025))],
    ['User named', user('mistaken', { name: 'viewer' })],
  ])('is refused with: %s', async (message, objects) => {
    expect(await plant.save({ 'mistaken.yaml': manifests(...objects) })).toContain(message)
    await plant.apply({ 'mistaken.yaml': null })
  })
})

describe("the gateway's certificate", () => {
  async function served() {
    const socket = connect({
      host: '127.0.0.1',
      port: Number(new URL(plant.endpoints.https).port),
      rejectUnauthorized: false,
    })
    await once(socket, 'secureConnect')
    const certificate = socket.getPeerX509Certificate()
    socket.destroy()
    return certificate
  }
  const declared = (cert: string, key: string) => ({
    'node.yaml': manifests(
      secret('https', { 'tls.crt': cert, 'tls.key': key }, 'kubernetes.io/tls'),
      resource('EdgeNode', 'local', { gateway: { identityStore: 'https' } }),
    ),
  })

  test('is self-signed until a Secret brings one, and follows that Secret without a restart', async () => {
    const [own, pid, authority] = [await served(), await plant.pid('sandbox'), await createAuthority('plant')]
    expect(own.verify(own.publicKey)).toBe(true)
    expect(own.checkIP('127.0.0.1')).toBe('127.0.0.1')
    for (const commonName of ['first', 'renewed']) {
      const { cert, key } = await issueIdentity(authority, { commonName, usage: 'server', lifetimeMs: year })
      await plant.apply(declared(cert + authority.cert, key))
      await expect.poll(async () => (await served()).fingerprint256).toBe(new X509Certificate(cert).fingerprint256)
      expect(await plant.save(declared(cert, authority.key))).toContain('its key in tls.key')
    }
    await plant.apply({ 'node.yaml': manifests(resource('EdgeNode', 'local', {})) })
    await expect.poll(async () => (await served()).fingerprint256).toBe(own.fingerprint256)
    expect(await plant.pid('sandbox')).toBe(pid)
  })
})

test('logins work while the operator is down, also after the node has restarted', async () => {
  await using agent = await startJoinedAgent(plant, 'press')
  await expect.poll(async () => (await plant.get('User', 'viewer')).status.nodes.ready).toBe(2)
  await plant.stop()
  expect((await logIn(agent, 'viewer')).status).toBe(200)
  await agent.stop()
  await agent.start()
  await expect.poll(async () => (await logIn(agent, 'viewer')).status, { interval: 1000 }).toBe(200)
})
