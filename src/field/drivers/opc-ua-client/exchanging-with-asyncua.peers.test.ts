import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { AsyncuaServer } from '../../../../test/support/asyncua-server.ts'
import { deviceMistakes } from '../../../../test/support/device-mistakes.ts'
import { withMillionsOfValues } from '../../../../test/support/opc-ua-hostile-reply.ts'
import { opcUaLink, terminal } from '../../../../test/support/opc-ua-link.ts'
import { Relay } from '../../../../test/support/relay.ts'
import { Refusal } from '../../io-link.ts'

let server: AsyncuaServer
beforeAll(async () => void (server = await AsyncuaServer.start('import uuid, datetime')))
afterAll(() => server[Symbol.asyncDispose]())

const containing = (text: string) => expect.stringContaining(text)

/** Changes how the server behaves until the test ends. */
async function patch(code: string) {
  await server.run(`unpatched = dict(vars(InternalSession))\n${code}`)
  onTestFinished(() =>
    server.run(`for name, each in unpatched.items():\n  if callable(each): setattr(InternalSession, name, each)`),
  )
}

describe('values', () => {
  test.for<[string, string, any, any]>([
    ['Boolean', 'BOOL', true, false],
    ['SByte', 'SINT', -128, 127],
    ['Byte', 'BYTE', 255, 0],
    ['Int16', 'INT', -32_768, 32_767],
    ['UInt16', 'WORD', 65_535, 0],
    ['Int32', 'DINT', -(2 ** 31), 2 ** 31 - 1],
    ['UInt32', 'UDINT', 2 ** 32 - 1, 0],
    ['Int64', 'LINT', -(2n ** 63n), 2n ** 63n - 1n],
    ['UInt64', 'ULINT', 2n ** 64n - 1n, 2n ** 53n + 1n],
    ['Float', 'REAL', -1.5, 2 ** 100],
    ['Double', 'LREAL', 0.1, 1e300],
    ['String', 'STRING[8]', 'Größe', ''],
    ['Int64', 'ARRAY[1..2] OF LINT', [-(2n ** 40n), 1n], [-1n, 2n ** 62n + 1n]],
    ['Boolean', 'ARRAY[0..1] OF BOOL', [true, false], [false, true]],
    ['String', 'ARRAY[0..1] OF STRING', ['a', ''], ['', 'b']],
    ['Int64', 'DINT', -5, 6],
    ['Int16', 'LINT', -5n, 6n],
    ['Double', 'TIME', 1500, 20],
    ['UInt16', 'REAL', 7, 8],
  ])('%s is read and written as %s', async ([kind, type, first, second]) => {
    const python = (value: any): string => {
      if (Array.isArray(value)) return `[${value.map(python).join()}]`
      if (typeof value === 'boolean') return value ? 'True' : 'False'
      return typeof value === 'string' ? `'${value}'` : String(value)
    }
    const place = terminal(`${kind} ${type}`, type)
    await server.run(`await variable('${kind} ${type}', ${python(first)}, '${kind}')`)
    const { read, write } = await opcUaLink(server.url)
    expect(await read(place)).toEqual([first])
    expect(await write([place, second])).toEqual([undefined])
    expect(await server.run(`await node('${kind} ${type}').read_value() == ${python(second)}`)).toBe(true)
    await expect.poll(() => read(place)).toEqual([second])
  })

  test('times, bytes and localized texts have their IEC counterparts', async () => {
    await server.run(`
      await variable('When', datetime.datetime(2030, 5, 31, 6, 0, 0, 250000, datetime.UTC), 'DateTime')
      await variable('Bytes', b'\\x01\\xff', 'ByteString')
      await variable('Text', ua.LocalizedText('Halt', 'de'), 'LocalizedText')`)
    const [when, bytes, text] = [
      terminal('When', 'LDT'),
      terminal('Bytes', 'ARRAY[0..1] OF BYTE'),
      terminal('Text', 'STRING'),
    ]
    const ms = Date.parse('2030-05-31T06:00:00.250Z')
    const { read, write } = await opcUaLink(server.url)
    expect(await read(when, terminal('When', 'DT'), bytes, text)).toEqual([
      BigInt(ms) * 10n ** 6n,
      Math.floor(ms / 1000),
      [1, 255],
      'Halt',
    ])
    await write([when, 10n ** 18n], [bytes, [3, 4]], [text, 'Go'])
    await expect.poll(() => read(when, bytes, text)).toEqual([10n ** 18n, [3, 4], 'Go'])
  })

  test('a variable without a value is written in its declared type, also a derived one', async () => {
    await server.run(`
      for name, kind in [('Span', ua.ObjectIds.Duration), ('Choice', ua.ObjectIds.ServerState), ('Any', ua.ObjectIds.Number)]:
          await variable(name, None, 'Null', datatype=ua.NodeId(kind))`)
    const { read, write } = await opcUaLink(server.url)
    expect(await read(terminal('Span'))).toEqual(['the variable has no value'])
    await write([terminal('Span'), 1], [terminal('Choice'), 2], [terminal('Any'), 3])
    const types = `[(await node(name).read_data_value()).Value.VariantType.name for name in ['Span', 'Choice', 'Any']]`
    expect(await server.run(types)).toEqual(['Double', 'Int32', 'Int16'])
  })

  test('every kind of identifier finds its node', async () => {
    const guid = '09087e75-8e5e-499b-954f-f2a9603db28a'
    await server.run(
      `for value, name in enumerate([7001, uuid.UUID('${guid}'), b'\\x01\\x02', 'a;b=ö']): await variable(name, value, 'Int16')`,
    )
    const { read } = await opcUaLink(server.url)
    const ids = ['ns=2;i=7001', `nsu=urn:packer;g=${guid}`, 'ns=2;b=AQI=', 'ns=2;s=a;b=ö']
    expect(await read(...ids.map((each) => terminal(each)))).toEqual([0, 1, 2, 3])
  })
})

describe('a channel fails alone', () => {
  beforeAll(() =>
    server.run(`
      await variable('Sound', 1, 'Int16')
      await variable('Big', 70000, 'Int32')
      await variable('Word', 'a long text', 'String')
      await variable('Half', 0.5, 'Float')
      await variable('Three', [1, 2, 3], 'Int16')
      await variable('Fixed', 0, 'Int16', writable=False)`),
  )

  test('where an input has another type, or does not fit', async () => {
    const { read } = await opcUaLink(server.url)
    const inputs = [
      ['Big'],
      ['Word'],
      ['Word', 'STRING[4]'],
      ['Half'],
      ['Three'],
      ['Three', 'ARRAY[0..1] OF INT'],
      ['Sound', 'BOOL'],
      ['i=85'],
      ['Sound'],
    ]
    expect(await read(...inputs.map(([name, type]) => terminal(name, type)))).toEqual([
      containing('the Int32 does not fit INT'),
      containing('has the type String, which does not match INT'),
      containing('does not fit STRING[4]'),
      containing('the Float does not fit INT'),
      containing('has the type array of Int16'),
      containing('does not have 2 elements'),
      containing('does not match BOOL'),
      containing('the node is no variable'),
      1,
    ])
  })

  test('where an output does not fit, or is refused', async () => {
    const { write } = await opcUaLink(server.url)
    expect(
      await write(
        [terminal('Three', 'ARRAY[0..2] OF DINT'), [1, 2, 40_000]],
        [terminal('Half', 'LREAL'), 1e39],
        [terminal('Word'), 1],
        [terminal('Fixed'), 1],
        [terminal('Big'), 2],
      ),
    ).toEqual([
      "the value does not fit the variable's type Int16",
      "the value does not fit the variable's type Float",
      containing('has the type String'),
      containing('BadUserAccessDenied'),
      undefined,
    ])
  })

  test('while its status is not good', async () => {
    await server.run(`await variable('Sensor', 4, 'Int16')`)
    const { read } = await opcUaLink(server.url)
    for (const status of ['BadSensorFailure', 'UncertainLastUsableValue', 'GoodLocalOverride']) {
      await server.run(`await put('Sensor', 5, 'Int16', '${status}')`)
      const expected = status.startsWith('Good') ? 5 : `the server reports ${status}`
      await expect.poll(() => read(terminal('Sensor'), terminal('Sound'))).toEqual([expected, 1])
    }
  })

  test('until its namespace and its node appear, and again while the node is gone', async () => {
    const late = terminal('nsu=urn:late;s=Late')
    const { read, write } = await opcUaLink(server.url)
    const becomes = (expected: unknown) => expect.poll(() => read(late, terminal('Sound'))).toEqual([expected, 1])
    const add = (kind: string) =>
      server.run(
        `late = await server.nodes.objects.add_variable(ua.NodeId('Late', other), 'Late', 3, ua.VariantType.${kind}); await late.set_writable()`,
      )
    await becomes(containing('no namespace urn:late'))
    await server.run(`other = await server.register_namespace('urn:late')`)
    await becomes(containing('BadNodeIdUnknown'))
    for (const kind of ['Int16', 'Double']) {
      await add(kind)
      await becomes(3)
      await expect.poll(() => write([late, 4])).toEqual([undefined])
      await becomes(4)
      await server.run('await server.delete_nodes([late])')
      await becomes(containing('BadNodeIdUnknown'))
    }
  })

  test('where the server refuses a whole write, which is then tried in parts', async () => {
    await patch(`
def deny(params): raise ua.uaerrors.BadUserAccessDenied()
watch('write', deny)`)
    const { write } = await opcUaLink(server.url)
    await expect(write([terminal('Sound'), 1], [terminal('Big'), 1])).rejects.toBeInstanceOf(Refusal)
    expect(await write([terminal('Sound'), 1])).toEqual([containing('BadUserAccessDenied')])
  })
})

describe('the subscription', () => {
  const many = Array.from({ length: 20 }, (_none, index) => terminal(`Many${index}`))
  beforeAll(() => server.run(`for index in range(20): await variable(f'Many{index}', index, 'Int16')`))

  test('follows the inputs and pollInterval within one session, which is closed at the end', async () => {
    await patch(`
sampling = []
watch('create_monitored_items', lambda params: sampling.append([each.RequestedParameters.SamplingInterval for each in params.ItemsToCreate]))`)
    const { link, read, settings, traced } = await opcUaLink(server.url)
    await read(...many.slice(0, 3))
    expect(await read(many[2], many[3])).toEqual([2, 3])
    await expect.poll(() => server.run('len(monitored())')).toBe(2)
    settings.pollMs = 50
    await read(many[2], many[3])
    await expect.poll(() => server.run('sampling')).toEqual([[20, 20, 20], [20], [50, 50]])
    await server.run(`await put('Many3', -3, 'Int16')`)
    await expect.poll(() => read(many[2], many[3])).toEqual([2, -3])
    expect(await server.run('len(monitored())')).toBe(2)
    await link.close()
    expect(traced.filter((line) => line.includes('Session'))).toEqual(
      ['Create', 'Activate', 'Close'].flatMap((verb) => [
        `sent ${verb}SessionRequest`,
        `received ${verb}SessionResponse`,
      ]),
    )
    expect(traced).toContain('received PublishResponse Int16 -3')
  })

  test.for([3, 0])('keeps to a limit of 3 items in a call, which the server states as %i', async (stated) => {
    await patch(`
refusals = []
def limit(items):
    if len(items) <= 3: return
    refusals.append(len(items))
    raise ua.uaerrors.BadTooManyOperations()
watch('write', lambda params: limit(params.NodesToWrite))
watch('create_monitored_items', lambda params: limit(params.ItemsToCreate))
watch('read', lambda params: limit([each for each in params.NodesToRead if each.NodeId.NamespaceIndex]))
for id in [11705, 11707, 11714]: await server.get_node(id).write_value(${stated}, ua.VariantType.UInt32)`)
    const { read, write } = await opcUaLink(server.url)
    expect(await write(...many.map((each): [any, number] => [each, stated]))).toEqual(many.map(() => undefined))
    expect(await read(...many)).toEqual(many.map(() => stated))
    expect(await server.run('len(refusals) > 0')).toBe(stated === 0)
  })

  test('does not keep a value whose change the server failed to send', async () => {
    await server.run(`await variable('Computed', 1, 'Int16')`)
    const { read } = await opcUaLink(server.url)
    expect(await read(terminal('Computed'))).toEqual([1])
    await server.run(
      `server.set_attribute_value_callback(node('Computed').nodeid, lambda *given: ua.DataValue(ua.Variant(2, ua.VariantType.Int16)))`,
    )
    await expect.poll(() => read(terminal('Computed'))).toEqual([2])
  })

  test('lives on keep-alives, and is lost when they end although reads are answered', async () => {
    const { read, traced } = await opcUaLink(server.url, { timeoutMs: 4000 })
    const constant = await read(many[0])
    await expect.poll(() => traced.filter((line) => line === 'received PublishResponse').length).toBeGreaterThan(5)
    expect(await read(many[0])).toEqual(constant)
    await server.run(
      'for each in server.iserver.subscription_service.subscriptions.values(): each.has_published_results = lambda: False',
    )
    await expect.poll(() => read(many[0]).catch(String)).toContain('the subscription is silent')
  })
})

test('a frozen server is lost, also without inputs', async () => {
  const { link, settings, read } = await opcUaLink(server.url)
  settings.timeoutMs = 500
  process.kill(server.pid, 'SIGSTOP')
  onTestFinished(() => void process.kill(server.pid, 'SIGCONT'))
  await read()
  await expect
    .poll(() => link.perform({ writes: [], reads: [] }).then(() => '', String))
    .toContain('did not answer in time')
})

test('an oversized value loses its own link, and no other', async () => {
  await server.run(`huge = await variable('Huge', 'x' * 5_000_000, 'String'); await variable('Small', 1, 'Int16')`)
  onTestFinished(() => server.run('await server.delete_nodes([huge])'))
  const [one, other] = [await opcUaLink(server.url), await opcUaLink(server.url)]
  await expect(one.read(terminal('Huge', 'STRING'))).rejects.toThrow('too large')
  expect(await other.read(terminal('Small'))).toEqual([1])
})

test('a reply that fills the memory of the thread loses the link, and the next link works', async () => {
  await server.run(`await variable('Survivor', 1, 'Int16')`)
  const relay = await Relay.to(server.port)
  onTestFinished(() => relay.close())
  const { read } = await opcUaLink(`opc.tcp://127.0.0.1:${relay.port}`)
  relay.tampering = { towards: 'dialler', replace: withMillionsOfValues }
  // On a busy machine, the thread may count as hung before its memory is full.
  await expect.poll(() => read().then(() => '', String), { timeout: 80_000 }).toMatch(/ran out of memory|hung/)
  expect(await (await opcUaLink(server.url)).read(terminal('Survivor'))).toEqual([1])
})

describe('browsing', () => {
  const from = 'nsu=urn:packer;s=Line'
  beforeAll(() =>
    server.run(`
      line = await server.nodes.objects.add_object(ua.NodeId('Line', ns), 'Line')
      for name in ['Pump 1', 'Pump 2']:
          pump = await line.add_object(ns, name)
          await variable(f'{name}.Speed', 1.5, 'Float', parent=pump, label='Speed')
          await pump.add_reference(line, ua.ObjectIds.Organizes)
      await variable('Q', True, 'Boolean', writable=False, parent=line, label='Quality')
      await variable(uuid.UUID(int=1), [1, 2], 'UInt64', parent=line, label='3 Zähler')
      await variable(b'\\xff', 'x' * 100, 'String', parent=line, label='温度')
      await variable('Range', ua.Range(0, 1), 'ExtensionObject', parent=line)
      await variable('Grid', [[1, 2], [3, 4]], 'Int16', parent=line)
      odd = await server.register_namespace('urn:odd;100%')
      await line.add_variable(ua.NodeId(5, odd), 'speed', 2, ua.VariantType.Byte)`),
  )

  test('offers channels that validate and work', async () => {
    const { link, read } = await opcUaLink(server.url)
    const { offered, isCut } = await link.browse!({ from, limit: 100 })
    expect(isCut).toBe(false)
    expect(offered.map(({ channel, path, isWritable }) => [channel.name, channel.type, path, isWritable])).toEqual([
      ['Line_Quality', 'BOOL', 'Line/Quality', false],
      ['_3_Zahler', 'ARRAY[0..1] OF ULINT', 'Line/3 Zähler', true],
      ['Value', 'STRING[200]', 'Line/温度', true],
      ['Line_speed', 'USINT', 'Line/speed', false],
      ['Pump_1_Speed', 'REAL', 'Line/Pump 1/Speed', true],
      ['Pump_2_Speed', 'REAL', 'Line/Pump 2/Speed', true],
    ])
    const found = offered.map(({ channel }) => channel)
    expect(found[3].nodeId).toBe('nsu=urn:odd%3B100%25;i=5')
    expect(await deviceMistakes(`opcUaClient: { url: '${server.url}' }, channels: ${JSON.stringify(found)}`)).toBe('')
    expect(await read(...found.map(({ nodeId, type }) => terminal(nodeId!, type)))).toEqual([
      true,
      [1n, 2n],
      'x'.repeat(100),
      2,
      1.5,
      1.5,
    ])
  })

  test("starts at the Objects folder, skips the server's own objects, and stops at the limit", async () => {
    const { link } = await opcUaLink(server.url)
    const paths = (await link.browse!({ limit: 1000 })).offered.map(({ path }) => path)
    expect(paths).toContain('Line/Pump 2/Speed')
    expect(paths.filter((path) => /^(Server|Aliases)/.test(path))).toEqual([])
    expect(await link.browse!({ from, limit: 2 })).toMatchObject({ offered: { length: 2 }, isCut: true })
    await expect(link.browse!({ from: 'ns=2;s=Nowhere', limit: 2 })).rejects.toThrow('no such node')
  })

  test('follows continuation points, of which the server has one', async () => {
    await patch(`
rest = []
def page(references):
    if len(references) <= 1: return ua.BrowseResult(References=references)
    if rest: return ua.BrowseResult(ua.StatusCode(ua.StatusCodes.BadNoContinuationPoints))
    rest.append(references[1:])
    return ua.BrowseResult(ContinuationPoint=b'more', References=references[:1])
async def browse(self, params): return [page(each.References) for each in self.iserver.view_service.browse(params)]
InternalSession.browse = browse

from asyncua.server.uaprocessor import UaProcessor
process = UaProcessor._process_message
async def with_browse_next(self, kind, header, sequence, body):
    if kind.Identifier != ua.ObjectIds.BrowseNextRequest_Encoding_DefaultBinary:
        return await process(self, kind, header, sequence, body)
    response = ua.BrowseNextResponse()
    response.Parameters.Results = [page(rest.pop())]
    self.send_response(header.RequestHandle, sequence, response)
    return True
UaProcessor._process_message = with_browse_next`)
    const { link } = await opcUaLink(server.url)
    expect(await link.browse!({ from, limit: 100 })).toMatchObject({ offered: { length: 6 }, isCut: false })
  })
})
