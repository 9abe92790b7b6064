import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { escapeDnValue, normalDn } from './distinguished-name.ts'

test.each([
  ['cn=Ops,dc=example', ' CN = ops ; DC=Example'],
  ['cn=a\\,b,dc=x', 'cn="a,b",dc=x'],
  ['cn=a\\2Cb,dc=x', 'cn=a\\,b,dc=x'],
  ['cn=S\\C3\\BCd', 'cn=SÜD'],
  ['cn=a+ou=b,dc=x', 'ou=b+cn=a,dc=x'],
  ['cn=line  one', 'cn=line one'],
])('%s is the same DN as %s', (one, other) => {
  expect(normalDn(one)).toBeDefined()
  expect(normalDn(one)).toBe(normalDn(other))
})

test.each([
  ['cn=a\\,dc=x', 'cn=a,dc=x'],
  ['cn=a,dc=x', 'dc=x,cn=a'],
  ['cn=a+dc=x', 'cn=a,dc=x'],
])('%s is not the same DN as %s', (one, other) => expect(normalDn(one)).not.toBe(normalDn(other)))

test('an escaped value never adds a level or an attribute', async () => {
  const shapeOf = (dn: string) => JSON.parse(normalDn(dn) ?? '[]').map((level) => level.length)
  await fc.assert(
    fc.property(fc.string(), (name) => {
      expect(shapeOf(`uid=${escapeDnValue(name)},dc=x`)).toEqual([1, 1])
    }),
    { seed: 1 },
  )
})
