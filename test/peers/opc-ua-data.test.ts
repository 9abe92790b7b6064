import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { alarmsService } from '../../src/protocol/services/alarms.ts'
import { plcService } from '../../src/protocol/services/plc.ts'
import { resource } from '../support/control-project.ts'
import { startPlant, type Plant } from '../support/plant.ts'
import type { Python } from '../support/python.ts'
import { unusedPort } from '../support/unused-port.ts'
import { startOpcUaPeer, users } from './opc-ua-peer.ts'

const port = await unusedPort()
const scalars = {
  BOOL: ['Boolean', 'True'],
  SINT: ['SByte', '-128'],
  USINT: ['Byte', '255'],
  INT: ['Int16', '-32768'],
  WORD: ['UInt16', '65535'],
  DINT: ['Int32', '-2**31'],
  UDINT: ['UInt32', '2**32 - 1'],
  REAL: ['Float', '1.5'],
  LREAL: ['Double', '0.1'],
  STRING: ['String', '"Grüße <&>"'],
}

const control = (ports: Record<string, string>) =>
  resource('Program', 'line', {
    types: [
      {
        name: 'Axis',
        members: [
          { name: 'Speed', type: 'REAL' },
          { name: 'Turns', type: 'LINT' },
        ],
      },
      {
        name: 'Robot',
        members: [
          { name: 'Label', type: 'STRING[10]' },
          { name: 'Ready', type: 'BOOL' },
          { name: 'Axes', type: 'ARRAY[1..2] OF Axis' },
        ],
      },
    ],
    ports: [
      ...Object.entries({
        ...Object.fromEntries(Object.keys(scalars).map((type) => [`A_${type}`, type])),
        Signed: 'LINT',
        Unsigned: 'ULINT',
        SignedList: 'ARRAY[0..1] OF LINT',
        UnsignedList: 'ARRAY[0..1] OF ULINT',
        Zones: 'ARRAY[1..4] OF INT',
        Grid: 'ARRAY[0..1, 0..2] OF DINT',
        Arm: 'Robot',
        Fed: 'DINT',
        Hot: 'BOOL',
        Flood: 'BOOL',
        ...ports,
      }).map(([name, type]) => ({ name, type, direction: 'in', expose: ['opcua'] })),
      { name: 'Up', type: 'DINT', direction: 'out', expose: ['opcua'], description: 'Counts cycles' },
      { name: 'Down', type: 'DINT', direction: 'out', expose: ['opcua'] },
      { name: 'Hidden', type: 'DINT', direction: 'out', expose: ['hmi'] },
    ],
    source: `export function execute(io, cycle) {
      io.Up++
      io.Down--
      cycle.alarm('TooHot', io.Hot, { message: 'The oven is too hot', severity: 800, requiresConfirm: true })
      if (io.Flood) for (let index = 0; index < 1001; index++) cycle.alarm('Flood' + index, false)
    }`,
  }) +
  resource('Task', 'main', { cycleTime: '20ms', watchdogTime: '20s', programs: [{ name: 'Main', program: 'line' }] }) +
  resource('PortConnection', 'wiring', { connectors: [{ startPort: 'Main.Up', endPort: 'Main.Fed' }] })

let plant: Plant
let python: Python
const py = (code, values?) => python.run(code, values)
const read = (...paths) => plant.service(plcService).read({ paths: paths.map((path) => `Main.${path}`) })

beforeAll(async () => {
  const server =
    users({ changer: 'DataChanger', viewer: 'DataViewer' }) +
    resource('OpcUaServer', 'scada', { port, trustAllWhenEmpty: true }) +
    resource('LoggerSession', 'trend', { taskContext: 'main', variables: ['Main.Up', 'Main.Zones[2]', 'Main.Signed'] })
  ;[plant, python] = await Promise.all([
    startPlant({ manifests: { 'server.yaml': server, 'control.yaml': control({ Old: 'INT', Retyped: 'INT' }) } }),
    startOpcUaPeer(port),
  ])
  await py(`
    scada = Party('scada')
    client, viewer = await connect(url, scada, 'changer'), await connect(url, scada, 'viewer')
    port = lambda name, of=client: of.get_node(f'ns=6;s=Arp.Plc.Eclr/Main.{name}')
    put = lambda name, value, type, of=client: port(name, of).write_value(ua.Variant(value, ua.VariantType[type]))
    async def names(node):
        return sorted([(await child.read_browse_name()).Name for child in await node.get_children()])`)
})
afterAll(() => Promise.all([plant?.stop(), python?.stop()]))

describe('the address space', () => {
  test("has the flagged ports under PLCnext's namespace and NodeIds", async () => {
    expect(
      await py(`await client.get_namespace_index('http://phoenixcontact.com/OpcUA/PLCnext/GlobalDataSpace/')`),
    ).toBe(6)
    const listed = await py(
      `await names(await client.nodes.objects.get_child(['6:PLCnext', '6:Arp.Plc.Eclr', '6:Main']))`,
    )
    expect(listed).toEqual(expect.arrayContaining(['Up', 'Arm', 'Zones']))
    expect(listed).not.toContain('Hidden')
    expect(await py(`await outcome(port('Hidden').read_value())`)).toBe('BadNodeIdUnknown')
    expect(await py(`await names(port('Arm.Axes[2]'))`)).toEqual(['Speed', 'Turns'])
    expect(await py(`(await port('Up').read_description()).Text`)).toBe('Counts cycles')
  })

  test('describes the device, and says that it has history', async () => {
    const answer = await py(`
      device = await client.nodes.objects.get_child(['2:DeviceSet', '1:local'])
      value = {name: await (await device.get_child(f'2:{name}')).read_value() for name in ['Manufacturer', 'SoftwareRevision', 'DeviceManual']}
      ids = [ua.ObjectIds.HistoryServerCapabilities_AccessHistoryDataCapability, ua.ObjectIds.HistoryServerCapabilities_InsertDataCapability]
      [value['Manufacturer'].Text, value['SoftwareRevision'], value['DeviceManual'], *[await client.get_node(id).read_value() for id in ids]]`)
    expect(answer).toEqual(['Edgewright', expect.stringMatching(/^\d+\.\d+/), '', true, false])
  })
})

describe('values', () => {
  test.each(Object.entries(scalars))('of type %s are written and read back', async (type, [uaType, value]) => {
    const same = `await put('A_${type}', ${value}, '${uaType}'); await port('A_${type}').read_value() == ${value}`
    expect(await py(same)).toBe(true)
    expect(await py(`(await port('A_${type}').read_data_type_as_variant_type()).name`)).toBe(uaType)
  })

  test.each([
    ['Signed', 'Int64', -(2n ** 63n), 2n ** 63n - 1n],
    ['Signed', 'Int64', -1n, -(2n ** 32n)],
    ['Unsigned', 'UInt64', 0n, 2n ** 64n - 1n],
  ])('of 64 bits round-trip exactly, alone and in arrays: %s %s %s', async (name, type, ...ends) => {
    for (const end of ends) {
      expect(await py(`await put('${name}', ${end}, '${type}'); str(await port('${name}').read_value())`)).toBe(
        String(end),
      )
      expect(await read(name)).toEqual([end])
    }
    const list = `[${ends.join(', ')}]`
    expect(await py(`await put('${name}List', ${list}, '${type}'); str(await port('${name}List').read_value())`)).toBe(
      list,
    )
    expect(await read(`${name}List`)).toEqual([ends])
  })

  test('of arrays are written whole, by index range and as a matrix', async () => {
    const answer = await py(`
      await put('Zones', [1, 2, 3, 4], 'Int16')
      await port('Zones').write_attribute(ua.AttributeIds.Value, ua.DataValue(ua.Variant([20, 30], ua.VariantType.Int16)), '1:2')
      await put('Grid', [[1, 2, 3], [4, 5, 6]], 'Int32')
      [(await port('Zones').read_attribute(ua.AttributeIds.Value, '2:3')).Value.Value, await port('Grid').read_value()]`)
    expect(answer).toEqual([
      [30, 4],
      [
        [1, 2, 3],
        [4, 5, 6],
      ],
    ])
    expect(await read('Zones', 'Grid[1,0]')).toEqual([[1, 20, 30, 4], 4])
  })

  test('of structs are read and written whole, with the definitions that the server gives, and by member', async () => {
    const answer = await py(`
      await client.load_data_type_definitions()
      arm = await port('Arm').read_value()
      arm.Label, arm.Ready, arm.Axes[1].Turns = 'größer', True, -2**62
      await port('Arm').write_value(arm)
      await put('Arm.Axes[1].Speed', 2.5, 'Float')
      [(await port('Arm').read_value()).Label, [axis.Speed for axis in await port('Arm.Axes').read_value()]]`)
    expect(answer).toEqual(['größer', [2.5, 0]])
    expect(await read('Arm')).toEqual([
      {
        Label: 'größer',
        Ready: true,
        Axes: [
          { Speed: 2.5, Turns: 0n },
          { Speed: 0, Turns: -(2n ** 62n) },
        ],
      },
    ])
  })

  test.each([
    [`put('A_INT', 1, 'Int32')`, 'BadTypeMismatch'],
    [`put('A_INT', [1], 'Int16')`, 'BadTypeMismatch'],
    [`put('Zones', [1, 2], 'Int16')`, 'BadTypeMismatch'],
    [`port('Arm').write_value(ua.Axis())`, 'BadTypeMismatch'],
    [`put('Arm.Label', 'x' * 11, 'String')`, 'BadOutOfRange'],
    [`put('A_REAL', float('nan'), 'Float')`, 'BadOutOfRange'],
    [`put('Fed', 1, 'Int32')`, 'BadNotWritable'],
    [`put('Hidden', 1, 'Int32')`, 'BadNodeIdUnknown'],
    [`put('A_INT', 1, 'Int16', viewer)`, 'BadUserAccessDenied'],
    [`client.get_node(ua.ObjectIds.Server_ServerDiagnostics_EnabledFlag).write_value(False)`, 'BadNotWritable'],
    [`client.read_values([port('Up')] * 10001)`, 'BadTooManyOperations'],
  ])('refuse %s', async (request, status) => {
    expect(await py(`await outcome(${request})`)).toBe(status)
  })

  test('show each user what it may do', async () => {
    const levels = (node) => py(`sorted(level.name for level in await ${node}.get_user_access_level())`)
    expect(await levels(`port('A_INT')`)).toEqual(['CurrentRead', 'CurrentWrite'])
    expect(await levels(`port('A_INT', viewer)`)).toEqual(['CurrentRead'])
    expect(await levels(`port('Fed')`)).toEqual(['CurrentRead'])
    expect(await levels(`port('Up', viewer)`)).toEqual(['CurrentRead', 'HistoryRead'])
  })

  test('of one request come from one cycle', async () => {
    expect(await py(`list({sum(await client.read_values([port('Up'), port('Down')])) for _ in range(200)})`)).toEqual([
      0,
    ])
  })
})

describe('subscriptions', () => {
  test('revise each sampling interval to the nearest that there is', async () => {
    const revised = await py(`
      subscription = await client.create_subscription(900, Collector())
      items = [subscription._make_monitored_item_request(port('Up'), ua.AttributeIds.Value, None, 1, ua.MonitoringMode.Reporting, ms)
               for ms in [0, 10, 200, 600, 1600, 60000, -1]]
      made = await client.uaclient.create_monitored_items(ua.CreateMonitoredItemsParameters(subscription.subscription_id, ua.TimestampsToReturn.Both, items))
      change = ua.MonitoredItemModifyRequest(made[0].MonitoredItemId, ua.MonitoringParameters(SamplingInterval=800))
      made += await client.uaclient.modify_monitored_items(ua.ModifyMonitoredItemsParameters(subscription.subscription_id, ua.TimestampsToReturn.Both, [change]))
      await subscription.delete()
      [each.RevisedSamplingInterval for each in made]`)
    expect(revised).toEqual([100, 100, 250, 500, 2000, 5000, 1000, 1000])
  })

  test('tell of changes only, also of a struct, and go on through an online change', async () => {
    await py(`
      seen = {name: Collector() for name in ['A_DINT', 'Arm', 'Old']}
      for name, collector in seen.items():
          await (await client.create_subscription(100, collector)).subscribe_data_change(port(name))`)
    const seen = () => py(`[seen['A_DINT'].values, [arm.Ready for arm in seen['Arm'].values], seen['Old'].values[-1:]]`)
    await expect.poll(seen).toEqual([[-(2 ** 31)], [true], [0]])
    await plant.apply({ 'control.yaml': control({ New: 'INT', Retyped: 'STRING' }) })
    await py(`await put('A_DINT', 7, 'Int32'); await put('Arm.Ready', False, 'Boolean')`)
    await expect.poll(seen).toEqual([[-(2 ** 31), 7], [true, false], [expect.stringMatching(/^BadNodeId/)]])
    await expect.poll(() => py(`[await port(name).read_value() for name in ['New', 'Retyped']]`)).toEqual([0, ''])
    expect(await py(`await outcome(port('Old').read_value())`)).toBe('BadNodeIdUnknown')
  })
})

describe('history', () => {
  const raw = (args, name = 'Up') =>
    py(
      `[each.Value.Value if each.StatusCode.is_good() else each.StatusCode.name for each in await port('${name}', viewer).read_raw_history(${args})]`,
    )

  test('is read raw: forward, backward, and with bounds', async () => {
    await expect.poll(() => read('Up').then(([count]) => count)).toBeGreaterThan(30)
    await py(`
      logged = await port('Up').read_raw_history(NOW - DAY, NOW + DAY, 20, return_bounds=False)
      between = lambda index: logged[index].SourceTimestamp + (logged[index + 1].SourceTimestamp - logged[index].SourceTimestamp) / 2`)
    const values = await py(`[each.Value.Value for each in logged]`)
    expect(values).toEqual(Array.from({ length: 20 }, (_none, index) => values[0] + index))
    expect(await raw('between(2), between(6), return_bounds=False')).toEqual(values.slice(3, 7))
    expect(await raw('between(6), between(2), return_bounds=False')).toEqual(values.slice(3, 7).reverse())
    expect(await raw('between(2), between(6)')).toEqual(values.slice(2, 8))
    expect(await raw('None, between(6), 2, return_bounds=False')).toEqual([values[6], values[5]])
    expect(await raw('NOW - 2 * DAY, NOW - DAY')).toEqual(['BadBoundNotFound', values[0]])
    expect(await raw('None, None, 1', 'Zones[2]')).toEqual([20])
    expect(await raw('None, None, 1', 'Signed')).toEqual([-(2 ** 32)])
  })

  test('comes in pages, of at most 10,000 values for all nodes together', async () => {
    const answer = await py(`
      async def pages(most, nodes=1):
          details = ua.ReadRawModifiedDetails(False, between(2), between(9) if most else NOW + DAY, most, bool(most))
          point, found = None, []
          while point or not found:
              asked = [ua.HistoryReadValueId(NodeId=port('Up').nodeid, ContinuationPoint=point)] * nodes
              result = (await client.uaclient.history_read(ua.HistoryReadParameters(details, ua.TimestampsToReturn.Source, False, asked)))[0]
              found.append([each.Value.Value - logged[0].Value.Value for each in result.HistoryData.DataValues])
              point = most and result.ContinuationPoint
          return found
      while await port('Up').read_value() < logged[0].Value.Value + 120:
          await asyncio.sleep(0.1)
      [await pages(4), len((await pages(0, 100))[0])]`)
    expect(answer).toEqual([[[2, 3, 4, 5], [6, 7, 8, 9], [10]], 100])
  })

  test('is refused for a port that is not logged', async () => {
    expect(await py(`await outcome(port('Down').read_raw_history(NOW - DAY, NOW))`)).toBe(
      'BadHistoryOperationUnsupported',
    )
  })
})

test('an alarm is announced, and is acknowledged and confirmed by those who may', async () => {
  const state = () =>
    py(
      `[[getattr(event, name) for name in ['ActiveState/Id', 'AckedState/Id', 'ConfirmedState/Id', 'Retain']] for event in alarms.events if hasattr(event, 'Retain') and event.Retain is not None]`,
    )
  const act = (method, who = 'client', id = 'alarms.events[-1].EventId') =>
    py(
      `await outcome(${who}.get_node(alarms.events[-1].NodeId).call_method(ua.NodeId(ua.ObjectIds.AcknowledgeableConditionType_${method}), ${id}, ua.LocalizedText('seen')))`,
    )
  expect(await py(`await names(await client.nodes.server.get_child('1:Alarms'))`)).toEqual(['TooHot'])
  await py(`
    alarms = Collector()
    subscription = await client.create_subscription(50, alarms)
    await subscription.subscribe_alarms_and_conditions(client.nodes.server, ua.ObjectIds.DiscreteAlarmType, queuesize=100)
    await put('Hot', True, 'Boolean')`)
  await expect.poll(state).toEqual([[true, false, false, true]])
  expect(
    await py(`[alarms.events[0].Message.Text, alarms.events[0].Severity, alarms.events[0].ConditionName]`),
  ).toEqual(['The oven is too hot', 800, 'TooHot'])

  await py(
    `await client.get_node(ua.ObjectIds.ConditionType).call_method(ua.NodeId(ua.ObjectIds.ConditionType_ConditionRefresh), ua.Variant(subscription.subscription_id, ua.VariantType.UInt32))`,
  )
  await expect.poll(state).toHaveLength(2)
  await py(`alarms.events[:] = alarms.events[:1]`)

  expect(await act('Acknowledge', 'viewer')).toBe('BadUserAccessDenied')
  expect(await act('Acknowledge', 'client', `b'other'`)).toBe('BadEventIdUnknown')
  expect(await act('Confirm')).toBe('BadInvalidState')
  expect(
    await py(
      `await outcome(client.get_node(alarms.events[0].NodeId).call_method(ua.NodeId(ua.ObjectIds.ConditionType_Disable)))`,
    ),
  ).toBe('BadUserAccessDenied')
  expect(await act('Acknowledge')).toBe('Good')
  await expect.poll(state).toHaveLength(2)
  expect(await py(`[alarms.events[-1].ClientUserId, alarms.events[-1].Comment.Text]`)).toEqual(['changer', 'seen'])
  expect(await act('Acknowledge')).toBe('BadConditionBranchAlreadyAcked')
  expect(await act('Confirm')).toBe('Good')
  await py(`await put('Hot', False, 'Boolean')`)
  await expect
    .poll(async () => (await state()).slice(1))
    .toEqual([
      [true, true, false, true],
      [true, true, true, true],
      [false, true, true, false],
    ])
  expect(await plant.service(alarmsService).list()).toMatchObject([{ confirmed: true, user: 'changer' }])
})

test('an alarm that gets a second owner leaves no condition behind under its former id', async () => {
  await py(`await put('Hot', True, 'Boolean')`)
  await expect.poll(() => py(`alarms.events[-1].Retain`)).toBe(true)
  await py(`alarms.events.clear()`)
  const spare = { cycleTime: '20ms', watchdogTime: '20s', programs: [{ name: 'Spare', program: 'line' }] }
  await plant.apply({ 'spare.yaml': resource('Task', 'spare', spare) })
  const events = () =>
    py(`[[event.ConditionName, event.Retain] for event in alarms.events if getattr(event, 'ConditionName', None)]`)
  await expect.poll(events).toEqual([
    ['TooHot', false],
    ['Main.TooHot', true],
    ['Spare.TooHot', false],
  ])
  expect(await py(`await names(await client.nodes.server.get_child('1:Alarms'))`)).toEqual([
    'Main.TooHot',
    'Spare.TooHot',
  ])
  await py(`
    alarms.events.clear()
    await client.get_node(ua.ObjectIds.ConditionType).call_method(ua.NodeId(ua.ObjectIds.ConditionType_ConditionRefresh), ua.Variant(subscription.subscription_id, ua.VariantType.UInt32))`)
  await expect.poll(events).toEqual([['Main.TooHot', true]])
  await plant.apply({ 'spare.yaml': null })
})

test('the status says when there are more alarms or variables than are shown', async () => {
  const warning = async () => (await plant.condition('OpcUaServer', 'scada', 'Warning'))?.message
  await plant.apply({ 'control.yaml': control({ Many: 'ARRAY[1..7000] OF Axis' }) })
  await expect.poll(warning).toContain('first 20000 variables')
  await expect.poll(() => py(`await outcome(port('Many[6000].Turns').read_value())`), { timeout: 80_000 }).toBe('Good')
  await plant.apply({ 'control.yaml': control({}) })
  await expect.poll(() => py(`await outcome(port('Many').read_value())`)).toBe('BadNodeIdUnknown')
  await py(`await put('Flood', True, 'Boolean')`)
  await expect.poll(warning).toContain('first 1000 alarms')
  expect(await py(`await outcome(port('Up').read_value())`)).toBe('Good')
})
