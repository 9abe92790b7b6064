import { expect, test } from 'vitest'
import { checkSchema } from '../../scripts/generate/check-schema.ts'
import { parse } from '../support/yaml.ts'

const check = (text: string) => () => checkSchema(parse(text), 'schemas/pump.yaml')

test('a description that an unquoted comma cuts off is refused, with its file and path', () => {
  const cutOff = check('properties: { speeds: { items: { description: The speed, in rpm. } } }')
  const path = 'schemas/pump.yaml#/properties/speeds/items'
  expect(cutOff).toThrow(`${path}/description: "The speed" does not end with a full stop`)
  expect(cutOff).toThrow(`${path}: "in rpm." is not a known keyword`)
})

test('a status reason that is cut off is refused', () => {
  expect(check('x-edgewright: { reasons: { Dry: The tank is empty, so the pump is off. } }')).toThrow(
    'schemas/pump.yaml#/x-edgewright/reasons/Dry: "The tank is empty" does not end with a full stop',
  )
})

test('names of fields and keys of defaults are not taken for keywords', () => {
  expect(check('properties: { description: { description: "A note, in words.", default: { a: 1 } } }')).not.toThrow()
})
