import { expect, test } from 'vitest'
import { channels, deviceMistakes } from '../../../../test/support/device-mistakes.ts'
import { checkBroker } from '../../mqtt/broker-url.ts'

const broker = 'mqtt: { url: "mqtt://broker" }'
const input = (fields: string) => `type: INT, direction: input, ${fields}`
const output = (fields: string) => `type: BOOL, direction: output, ${fields}`

test.each([
  ['set its topic', [input('jsonPointer: /a')]],
  ['address is not for mqtt', [input('topic: a, address: 0')]],
  ['topic: a topic cannot be empty', [input('topic: ""')]],
  ['topic: the wildcards', [input('topic: a/+/b')]],
  ['topic: the wildcards', [output('topic: "a/#"')]],
  ['topic: a shared subscription', [input('topic: $share/group/a')]],
  ['topic: topics under $SYS', [output('topic: $SYS/a')]],
  ['topic: MQTT allows no line breaks', [input('topic: "a\\n"')]],
  ['jsonPointer: a JSON pointer has a slash', [input('topic: a, jsonPointer: $.celsius')]],
  ['jsonPointer: in a JSON pointer, write ~0', [input('topic: a, jsonPointer: /a~b')]],
  ['qos: only an output', [input('topic: a, qos: 1')]],
  ['retain: only an output', [input('topic: a, retain: true')]],
  ['are for BOOL channels', [input('topic: a, trueText: a, falseText: b')]],
  ['set both', [output('topic: a, trueText: open')]],
  ['must differ', [output('topic: a, trueText: open, falseText: OPEN')]],
  ['overlaps the channel C0', [output('topic: a'), output('topic: a')]],
  ['overlaps the output C0', [output('topic: a'), output('topic: a, jsonPointer: /b')]],
  ['overlaps the output C0', [output('topic: a, jsonPointer: /b/c'), output('topic: a, jsonPointer: /b')]],
  ['the same qos', [output('topic: a, jsonPointer: /b, qos: 0'), output('topic: a, jsonPointer: /c, qos: 2')]],
])('channels are refused with "%s"', async (message, fields) => {
  expect(await deviceMistakes(`${broker}, ${channels(...fields)}`)).toContain(message)
})

test('inputs may overlap, and one output may set the QoS for its whole message', async () => {
  const inputs = [input('topic: $SYS/a'), input('topic: a'), input('topic: a'), input('topic: a, jsonPointer: /b')]
  const outputs = [output('topic: a, jsonPointer: /b, qos: 0'), output('topic: a, jsonPointer: /bc')]
  expect(await deviceMistakes(`${broker}, ${channels(...inputs, ...outputs)}`)).toBe('')
})

test.each([
  ['broker:1883', 'write it like mqtt://'],
  ['mqtt://broker:99999', 'write it like mqtt://'],
  ['wss://broker', 'WebSockets'],
  ['mqtt://broker/roof', 'only a host and a port'],
  ['mqtt://node:exam/ple@broker', 'must not hold a login'],
])('the URL %s is refused, and not quoted', async (url, message) => {
  const mistakes = await deviceMistakes(`mqtt: { url: "${url}" }, channels: []`)
  expect(mistakes).toContain(message)
  expect(mistakes).not.toContain(url)
})

test('without TLS a login gets a warning, and a store is an error', () => {
  const names = { loginSecret: 'login', trustStore: 'authority' }
  expect(checkBroker({ url: 'mqtt://[::1]', ...names }).map(({ field, isWarning }) => [field, isWarning])).toEqual([
    ['trustStore', undefined],
    ['loginSecret', true],
  ])
  expect(checkBroker({ url: 'mqtts://[::1]', ...names })).toEqual([])
})
