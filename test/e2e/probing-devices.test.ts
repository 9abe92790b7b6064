import { once } from 'node:events'
import { connect } from 'node:net'
import { describe, expect, test } from 'vitest'
import { edgewright, spawnEdgewright } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { input, ioDevice, output } from '../support/field-project.ts'
import { manifests } from '../support/manifests.ts'
import { unusedPort } from '../support/unused-port.ts'
import { waitFor } from '../support/wait.ts'
import { startWitnessDevice } from '../support/witness-device.ts'

const probe = (text: string, ...args: string[]) => edgewright(['probe', '-', ...args], { input: text })

async function probeAsJson(text: string, ...args: string[]) {
  const { code, stdout, stderr } = await probe(text, '-o', 'json', ...args)
  const { devices } = JSON.parse(stdout)
  const byName = (list: any[]) => Object.fromEntries(list.map((each) => [each.name, each]))
  return { code, stderr, devices: byName(devices), channels: byName(devices.flatMap(({ channels }) => channels)) }
}

/** For a test that acts while the command runs. */
function startProbe(text: string, ...args: string[]) {
  const child = spawnEdgewright(['probe', '-', ...args])
  const seen = { output: '' }
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (seen.output += chunk))
  child.stdin.end(text)
  const waiting = waitFor(
    () => seen.output.includes('Waiting for'),
    () => seen.output,
  )
  return { child, waiting, ended: once(child, 'close').then(([code]) => ({ code, ...seen })) }
}

describe('a Modbus device', () => {
  test('shows registers, raw and converted values, other orders and frames, and is never written', async () => {
    await using meter = await startWitnessDevice()
    for (const [address, value] of [0x8000, 0x4366, 4999, 0x0204, 7].entries())
      meter.set('holdingRegister', address, value)
    meter.set('coil', 3, true)
    const { code, stdout } = await probe(
      ioDevice('meter', meter, [
        input('Volts', 0, { type: 'REAL' }),
        input('Hertz', 2, { type: 'REAL', rawType: 'UINT', scale: 0.01 }),
        input('Alarm', 3, { type: 'BOOL', bit: 9 }),
        output('Tariff', 4, { safeValue: 1 }),
        output('Relay', 3, { type: 'BOOL', table: 'coil' }),
      ]),
    )
    const lines = stdout.split('\n').map((line) => line.trim().replace(/ {2,}/g, ' | '))
    expect(lines).toEqual(
      expect.arrayContaining([
        'IoDevice/meter (modbusClient): read 5 of 5 channels',
        'Volts | input | REAL | holdingRegister 0-1 | 8000 4366 | -2.4178e-41 | -2.4178e-41',
        'Hertz | input | REAL | holdingRegister 2 | 1387 | 4999 | 49.99',
        'Alarm | input | BOOL | holdingRegister 3 bit 9 | 0204 | true | true',
        'Tariff | output | UINT | holdingRegister 4 | 0007 | 7 | 7',
        'Relay | output | BOOL | coil 3 | true | true',
        expect.stringContaining('wordOrder: lowFirst, byteOrder: highFirst | 230.5'),
        'Tariff | byteOrder: lowFirst | 1792',
        expect.stringMatching(/ms \| sent \| .. .. 00 00 00 06 01 03 00 00 00 05$/),
        expect.stringMatching(/ms \| received \| .* 01 03 0a 80 00 43 66 13 87 02 04 00 07$/),
      ]),
    )
    expect([code, meter.writes]).toEqual([0, []])
  })

  test('keeps in JSON what a number cannot hold, and keeps its text away from the terminal', async () => {
    await using meter = await startWitnessDevice()
    const registers = [0x7f80, 0x4301, 0xffff, 0xffff, 0xffff, 0xffff, 0x1b63, 0xc29b, 0x0041]
    for (const [address, value] of registers.entries()) meter.set('holdingRegister', address, value)
    const text = ioDevice('meter', meter, [
      input('Odd', 0, { type: 'REAL' }),
      input('Total', 2, { type: 'ULINT' }),
      input('Serial', 6, { type: 'STRING[6]' }),
    ])
    const [json, plain] = [await probe(text, '-o', 'json'), await probe(text)]
    expect(JSON.parse(json.stdout).devices[0].channels).toMatchObject([
      {
        registers: [0x7f80, 0x4301],
        value: 'NaN',
        otherOrders: expect.arrayContaining([{ wordOrder: 'lowFirst', byteOrder: 'highFirst', value: 129.49805 }]),
      },
      { value: '18446744073709551615' },
      { registers: [0x1b63, 0xc29b, 0x0041], value: '\x1bc\x9b' },
    ])
    expect((json.stdout + plain.stdout).replaceAll('\n', '')).not.toMatch(/\p{Cc}/u)
  })

  test('has each refused or unanswered channel named, while the others are read', async () => {
    await using meter = await startWitnessDevice()
    meter.refuse({ address: 12 }, 2)
    meter.closeOn({ address: 0 })
    meter.set('holdingRegister', 13, 5)
    const all = [0, 10, 11, 12, 13].map((address) => input(`In${address}`, address))
    const { code, channels } = await probeAsJson(ioDevice('meter', meter, all))
    expect([code, channels]).toMatchObject([
      1,
      {
        In0: { problem: expect.stringContaining('closed') },
        In11: { value: 0 },
        In12: { problem: expect.stringContaining('exception 2') },
        In13: { value: 5 },
      },
    ])
  })

  test('that is silent costs a few timeouts, however many requests are left', async () => {
    await using meter = await startWitnessDevice()
    meter.ignore()
    const all = Array.from({ length: 50 }, (_none, index) => input(`In${index}`, 2 * index))
    const { code, devices } = await probeAsJson(ioDevice('meter', meter, all, { timeout: '1h' }), '--timeout', '500ms')
    expect([code, devices.meter.problem]).toEqual([1, expect.stringContaining('in time')])
    expect(meter.reads.length).toBeLessThanOrEqual(3)
  })

  test('has what it sent so far shown after Ctrl-C', async () => {
    await using meter = await startWitnessDevice()
    meter.ignore({ address: 9 })
    const run = startProbe(ioDevice('meter', meter, [input('Quick', 0), input('Mute', 9)], { timeout: '1h' }))
    await run.waiting
    await expect.poll(() => meter.reads.length).toBe(2)
    run.child.kill('SIGINT')
    expect(await run.ended).toEqual({
      code: 1,
      output: expect.stringMatching(/interrupted[^]*Quick .* 0\n *Mute .*not read/),
    })
  })
})

test('each device fares by itself, whatever is wrong elsewhere', async () => {
  await using good = await startWitnessDevice()
  const text = manifests(
    'not: [yaml\n---\n',
    resource('Task', 'broken', { cycleTime: 'soon' }),
    resource('IoDevice', 'misplaced', { modbusClient: good.address, channels: [input('A', 0, { table: undefined })] }),
    resource('IoDevice', 'locked', { mqtt: { url: 'mqtt://127.0.0.1:1', loginSecret: 'login' }, channels: [] }),
    resource('IoDevice', 'absent', { modbusClient: { host: '127.0.0.1', port: await unusedPort() }, channels: [] }),
    resource('IoDevice', 'bus', { processImage: { address: `tcp://127.0.0.1:${good.address.port}` }, channels: [] }),
    resource('IoDevice', 'dummy', { simulated: {}, channels: [] }),
    resource('IoDevice', 'scada', { modbusServer: {}, channels: [] }),
    ioDevice('good', good, [input('B', 0)], { nodeSelector: { line: 'a' } }),
  )
  const { code, devices, stderr } = await probeAsJson(text)
  expect([code, devices]).toMatchObject([
    1,
    {
      misplaced: { ok: false },
      locked: { ok: false },
      absent: { problem: expect.stringContaining('ECONNREFUSED') },
      bus: { problem: expect.stringContaining('probe never writes') },
      dummy: { ok: true, skipped: expect.stringContaining('simulated') },
      scada: { ok: true, skipped: expect.stringContaining('--listen') },
      good: { ok: true, channels: [{ value: 0 }] },
    },
  ])
  expect(stderr).toMatch(/error: IoDevice\/misplaced: .*set its table/)
  expect(stderr).toMatch(/error: IoDevice\/locked: .*no Secret "login" in these files; give probe the file/)
  expect(await probe(text, '--device', 'good')).toMatchObject({
    code: 0,
    stdout: expect.not.stringContaining('absent'),
  })
  expect(await probe(text, '-d', 'god')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('did you mean "good"'),
  })
})

test('a Modbus server shows what its clients write, and gives them no output', async () => {
  const port = await unusedPort()
  const channels = [input('Setpoint', 0), input('Late', 1, { initial: 3 }), output('Actual', 2)]
  const run = startProbe(
    resource('IoDevice', 'scada', { modbusServer: { port }, timeout: '1h', channels }),
    '--listen',
    '127.0.0.1',
  )
  await run.waiting
  const client = connect(port, '127.0.0.1').on('error', () => undefined)
  const ask = async (pdu: string) => {
    client.write(Buffer.from(`00010000000601${pdu}`, 'hex'))
    return (await once(client, 'data'))[0].toString('hex', 7)
  }
  expect([await ask('060000002a'), await ask('0300020001')]).toEqual(['060000002a', '8302'])
  for (let count = 0; count < 1000; count++) await ask('0300000001')
  await ask('0600010005')
  const { code, output: printed } = await run.ended
  expect([code, printed]).toEqual([
    0,
    expect.stringMatching(
      /Setpoint .* 42\n *Late .* 5\n *Actual .*not served[^]*received .* 06 00 00 00 2a[^]*and 6 more frames/,
    ),
  ])
})
