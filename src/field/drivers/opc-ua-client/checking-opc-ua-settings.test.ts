import { expect, test } from 'vitest'
import { channels, deviceMistakes } from '../../../../test/support/device-mistakes.ts'
import opcUaClient from './driver.ts'

const client = "opcUaClient: { url: 'opc.tcp://packer', securityMode: None }"
const at = (nodeId: string, direction = 'input') => `type: INT, direction: ${direction}, nodeId: '${nodeId}'`

test.each([
  ['set its nodeId', ['type: INT, direction: input']],
  ['write it like nsu=urn:packer;s=Count', [at('Count')]],
  ['write it like', [at('ns=2;s=')]],
  ['ns= takes an index', [at('ns=urn:packer;s=Count')]],
  ['ns= takes an index', [at('ns=65536;i=1')]],
  ['i= takes a number', [at('ns=2;i=Count')]],
  ['i= takes a number', [at('ns=2;i=4294967296')]],
  ['g= takes a GUID', [at('ns=2;g=1234')]],
  ['b= takes bytes in base64', [at('ns=2;b=#')]],
  ['address is not for opcUaClient', [`${at('i=1')}, address: 0`]],
  ['only one dimension', ["type: 'ARRAY[0..1, 0..1] OF INT', direction: input, nodeId: i=1"]],
  ['overlaps the channel C0', [at('ns=2;i=7', 'output'), at('ns=2;i=007', 'output')]],
])('a channel is refused with "%s"', async (message, fields) => {
  expect(await deviceMistakes(`${client}, ${channels(...fields)}`)).toContain(message)
})

test('every kind of identifier is taken, and an output may be read back', async () => {
  const inputs = [
    'i=2258',
    'ns=3;s="DB"."a;b=c"',
    'nsu=http://a/b;g=09087E75-8E5E-499B-954F-F2A9603DB28A',
    'ns=1;b=AQI=',
  ]
  const fields = [...inputs.map((each) => at(each)), at('i=2258', 'output')]
  expect(await deviceMistakes(`${client}, ${channels(...fields)}`)).toBe('')
})

test.each([
  [{ url: 'http://packer' }, 'error url: write it like opc.tcp://'],
  [{ url: 'opc.tcp://packer:0' }, 'error url: write it like opc.tcp://'],
  [{ url: 'opc.tcp://ann:hunter2@packer' }, 'error url: a login does not belong in the URL'],
  [{ securityPolicy: 'Basic256Sha256' }, 'error securityPolicy: it has no effect'],
  [{ loginSecret: 'login' }, 'warning loginSecret: with securityMode None the password travels unprotected'],
  [{ securityMode: 'SignAndEncrypt' }, 'warning trustStore: no server is trusted'],
  [{ securityMode: 'Sign', securityPolicy: 'Basic256' }, 'warning securityPolicy: Basic256 is outdated'],
])('%j gets "%s"', (settings, message) => {
  const found = opcUaClient.checkSettings!(
    { url: 'opc.tcp://[::1]:4841/path', securityMode: 'None', ...settings } as any,
    [],
  )
    .map((each) => `${each.isWarning ? 'warning' : 'error'} ${each.field}: ${each.message}`)
    .join('\n')
  expect(found).toContain(message)
  expect(found).not.toContain('hunter2')
})
