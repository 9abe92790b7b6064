import { expect, test } from 'vitest'
import type { Part } from '../part.ts'
import { type AccessLimit, narrowPart } from './limits.ts'

function narrowed(kind: string, content: object, limit: object): any {
  const part: Part = { kind, name: 'one', host: 'agent', after: [], blobs: [], hash: 'before', content }
  const limits = { [`${kind}/one`]: limit as AccessLimit }
  const result = narrowPart(part, limits)
  expect(narrowPart(result, limits)).toBe(result)
  return result.content
}

test.each([
  [['Admin'], ['DataViewer'], ['DataViewer']],
  [['Admin'], ['EHmiLevel1'], []],
  [['DataViewer'], ['Admin'], ['DataViewer']],
  [['DataChanger'], ['EHmiViewer'], []],
  [['EHmiLevel1', 'EHmiLevel2'], ['EHmiLevel2', 'EHmiLevel3'], ['EHmiLevel2']],
])('a User with %j, declared as %j, is left with %j', (held, roles, left) => {
  const user = { name: 'anna', permissions: [] }
  expect(narrowed('user', { ...user, roles: held }, { ...user, roles })).toEqual({ ...user, roles: left })
})

test.each([
  [['Tank.Low', 'Tank.High'], ['Tank.Low'], ['Tank.Low']],
  [['Tank.*'], ['Tank.Low', 'Oven.Heat'], ['Tank.Low']],
  [['Tank.Limits'], ['Tank.Limits.Low'], ['Tank.Limits.Low']],
  [['Tank.Low'], ['*'], ['Tank.Low']],
  [['Tank.Low'], ['Tank'], []],
  [['Tank.*'], ['*.Low'], []],
  [['*'], ['Tank.*'], ['Tank.*']],
  [['*'], [], []],
])('a publisher that may write %j, declared as %j, is left with %j', (held, writable, left) => {
  expect(narrowed('mqtt-publisher', { writable: held }, { writable })).toEqual({ writable: left })
})

test('a wildcard narrows to a name, a first password is a grant, and a former name opens nothing', () => {
  const user = { name: 'anna', roles: [], permissions: ['run function::*'] }
  const limit = { ...user, permissions: ['run function::a', 'read component::b'], password: { hash: 'new' } }
  expect(narrowed('user', user, limit)).toEqual({ ...user, permissions: ['run function::a'] })
  const renamed = narrowed('user', { ...user, password: { hash: 'old' } }, { ...limit, name: 'anne' })
  expect(renamed).toEqual({ ...user, permissions: [] })
})

test('each LDAP group is narrowed by itself', () => {
  const server = (...pairs: string[][]) => ({
    groupAttributes: ['memberOf'],
    roles: pairs.map(([group, role]) => ({ group, role })),
  })
  const declared = server(['cn=a', 'EHmiViewer'], ['cn=c', 'EHmiViewer'])
  const held = server(['cn=a', 'Admin'], ['cn=b', 'Admin'])
  expect(narrowed('ldap-server', held, declared)).toEqual(server(['cn=a', 'EHmiViewer']))
})

test('an OPC UA server that loses its last trusted certificate does not come to trust all', () => {
  const server = (anonymousAccess: string, certificates: string[], revocations: string[] = []) => ({
    anonymousAccess,
    trust: { certificates, revocations, allWhenEmpty: true },
  })
  expect(narrowed('opc-ua-server', server('Read', ['a']), server('Write', ['b'], ['list']))).toEqual({
    anonymousAccess: 'Read',
    trust: { certificates: [], revocations: ['list'], allWhenEmpty: false },
  })
  expect(narrowed('opc-ua-server', server('Write', []), server('None', ['b']))).toEqual(server('None', ['b']))
  expect(narrowed('opc-ua-server', server('Read', ['a']), server('Read', []))).toEqual(server('Read', ['a']))
  expect(narrowed('opc-ua-server', server('Write', ['a']), {})).toEqual(server('Write', ['a']))
})
