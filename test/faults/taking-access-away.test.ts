import { afterAll, beforeAll, expect, test } from 'vitest'
import { accessService } from '../../src/protocol/services/access.ts'
import { type AgentProcess, Fleet } from '../support/fleet.ts'
import { declarePress, pressProgram } from '../support/press.ts'

let fleet: Fleet
let node: AgentProcess
const users = ['anna', 'bert', 'cleo', 'dora', 'emil', 'finn', 'gina']
const terms = {
  soakTime: '1h',
  safeStatePort: 'Press.Idle',
  healthGates: { ports: [{ port: 'Press.Pressure', max: 10 }] },
}

const putSecret = (name: string, password: string) =>
  fleet.api.put({
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { name, namespace: 'default' },
    stringData: { password },
  })
const putUser = (name: string, roles: string[]) =>
  fleet.put('User', name, { roles, passwordSecretRef: { name, key: 'password' } })
const access = () => node.service(accessService)
const rolesOf = (name: string) => expect.poll(async () => (await access().user({ name }))?.caller.roles)
const logIn = (name: string, password = 'first password'): Promise<any> =>
  access().logIn({ name, password, address: '127.0.0.1' })
const version = () => expect.poll(() => node.read('Press.Version'))
const rollout = async () => (await fleet.get('Rollout', 'careful')).status
const phase = async () => (await node.report()).trial?.phase
const partsOf = async (kind: string) => (await node.report()).parts.filter((part) => part.kind === kind)
const needsLogin = async () =>
  ((await (await fetch(`${node.endpoints.http}/_pxc_api/api`)).json()) as any).userAuthenticationRequired

beforeAll(async () => {
  fleet = await Fleet.start()
  node = await fleet.addNode('a')
  await fleet.put('EdgeNode', 'a', { quietPeriod: '0s' })
  await declarePress(fleet)
  for (const name of users) {
    await putSecret(name, 'first password')
    await putUser(name, ['EHmiChanger'])
  }
  await fleet.put('EdgeNode', 'a', { restData: { anonymousAccess: 'Write' } })
  await fleet.put('Function', 'open', { source: 'return 1', public: { enabled: true } })
  await fleet.put('LdapServer', 'office', {
    hostname: '127.0.0.1',
    port: node.link.port,
    login: { bindDN: 'uid=$$USER$$' },
    security: { tlsEnabled: false },
    timeout: '1s',
  })
  for (const name of users) await fleet.ready('User', name)
  await fleet.ready('Function', 'open')
  await fleet.says('LdapServer', 'office', /^Unreachable/)
  await fleet.put('Rollout', 'careful', { ...terms, suspend: true })
  await fleet.until('Rollout', 'careful', ({ status }) => status?.phase === 'Completed')
})
afterAll(() => fleet?.stop())

test('a suspended Rollout holds up no removal, and tokens end with it', async () => {
  const { revision } = await rollout()
  const { token } = await logIn('anna')
  await fleet.delete('User', 'anna')
  await rolesOf('anna').toBeUndefined()
  expect(await access().checkToken({ token })).toBeUndefined()

  await putUser('bert', ['EHmiViewer'])
  await rolesOf('bert').toEqual(['EHmiViewer'])
  await fleet.ready('User', 'bert')

  const before = await logIn('cleo')
  await putSecret('cleo', 'second password')
  await expect.poll(() => access().checkToken({ token: before.token })).toBeUndefined()
  expect([(await logIn('cleo')).outcome, (await logIn('cleo', 'second password')).outcome]).toEqual([
    'refused',
    'granted',
  ])

  expect(await needsLogin()).toBe(false)
  await fleet.put('EdgeNode', 'a', { restData: { anonymousAccess: 'None' } })
  await expect.poll(needsLogin).toBe(true)

  await fleet.delete('LdapServer', 'office')
  await expect.poll(() => partsOf('ldap-server')).toEqual([])

  const { path } = JSON.parse((await fleet.cli('url', 'open', '-o', 'json')).stdout)
  const call = async () => (await fetch(node.endpoints.http + path, { method: 'POST' })).ok
  expect(await call()).toBe(true)
  expect((await fleet.cli('url', 'open', '--revoke')).code).toBe(0)
  expect(await call()).toBe(false)
  expect(await rollout()).toMatchObject({ revision, phase: 'Completed' })
})

test('a grant waits, also one that comes with a removal or undoes one', async () => {
  await putUser('bert', ['EHmiChanger'])
  await putUser('dora', ['EHmiViewer', 'DataChanger'])
  await rolesOf('dora').toEqual(['EHmiViewer'])
  await fleet.says('User', 'bert', /^AwaitingRollout/)
  await rolesOf('bert').toEqual(['EHmiViewer'])
})

test('a User that is held by a mistake loses a role all the same, and keeps its password', async () => {
  await fleet.api.client.delete({ kind: 'Secret', name: 'emil', namespace: 'default' })
  await fleet.says('User', 'emil', /^ReferenceNotFound/)
  await putUser('emil', [])
  await rolesOf('emil').toEqual([])
  expect((await logIn('emil')).outcome).toBe('granted')
  await fleet.delete('User', 'emil')
  await rolesOf('emil').toBeUndefined()
})

test('neither the wait for a safe state nor a soak holds it up, and a return without a link does not take it back', async () => {
  await node.write('Press.Idle', false)
  await fleet.put('Program', 'press', pressProgram(2, 'if (io.Worn) io.Pressure = 99'))
  await fleet.until('Program', 'press', ({ metadata, status }) => status.observedGeneration === metadata.generation)
  await fleet.put('Rollout', 'careful', { suspend: false })
  await expect.poll(phase).toBe('Waiting')
  await putUser('finn', [])
  await rolesOf('finn').toEqual([])

  await node.write('Press.Idle', true)
  await expect.poll(phase).toBe('Soaking')
  await rolesOf('bert').toEqual(['EHmiChanger'])
  const { revision } = await rollout()
  await fleet.delete('User', 'finn')
  await putUser('gina', ['EHmiViewer'])
  await rolesOf('gina').toEqual(['EHmiViewer'])
  expect((await node.report()).trial).toEqual({ revision, phase: 'Soaking' })

  node.link.set('cut')
  await node.kill()
  await node.start()
  await node.write('Press.Worn', true)
  await version().toBe(1)
  await rolesOf('bert').toEqual(['EHmiViewer'])
  await rolesOf('gina').toEqual(['EHmiViewer'])
  await rolesOf('finn').toBeUndefined()
  node.link.set('open')
  await fleet.says('Rollout', 'careful', /^RolledBack/)
})

test('a removal does not try a rejected change again, even if it is made while the operator is down', async () => {
  const { revision } = await rollout()
  await fleet.api.client.delete({ kind: 'Secret', name: 'gina', namespace: 'default' })
  await fleet.says('User', 'gina', /^ReferenceNotFound/)
  await fleet.delete('User', 'gina')
  await rolesOf('gina').toBeUndefined()
  await fleet.operator.stop()
  await fleet.delete('User', 'cleo')
  await fleet.operator.start()
  await rolesOf('cleo').toBeUndefined()
  expect((await node.report()).trial).toMatchObject({ revision, phase: 'Failed' })
  expect(await rollout()).toMatchObject({ revision, phase: 'RolledBack' })
})

test('undo returns the code of a finished change, and not a User that was removed since', async () => {
  await fleet.put('Program', 'press', pressProgram(3))
  await fleet.put('Rollout', 'careful', { soakTime: '200ms' })
  await version().toBe(3)
  await expect.poll(phase).toBe('Passed')
  await fleet.ready('Rollout', 'careful')
  await fleet.delete('User', 'dora')
  await rolesOf('dora').toBeUndefined()
  expect((await fleet.cli('rollout', 'undo')).code).toBe(0)
  await version().toBe(1)
  expect((await access().users()).map(({ name }) => name)).toEqual(['bert'])
})
