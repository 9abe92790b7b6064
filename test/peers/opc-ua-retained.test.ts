import { expect, onTestFinished, test } from 'vitest'
import { execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'
import { unusedPort } from '../support/unused-port.ts'
import { startOpcUaPeer, users } from './opc-ua-peer.ts'

test('a retained value that an OPC UA client has written outlasts a kill', async () => {
  const port = await unusedPort()
  await using plant = await startPlant({
    manifests:
      users({ changer: 'DataChanger' }) +
      resource('EdgeNode', 'local', { plc: { retainInterval: '1h' } }) +
      resource('OpcUaServer', 'scada', { port, trustAllWhenEmpty: true }) +
      program('oven', { Wanted: ['in DINT', { retain: true, expose: ['opcua'] }] }, execute('')) +
      task('main', { Oven: 'oven' }),
  })
  const python = await startOpcUaPeer(port)
  onTestFinished(() => python.stop())
  await python.run(`
    client = await connect(url, Party('scada'), 'changer')
    await client.get_node('ns=6;s=Arp.Plc.Eclr/Oven.Wanted').write_value(ua.Variant(185, ua.VariantType.Int32))`)
  const pid = await plant.pid('plc')
  process.kill(pid, 'SIGKILL')
  await expect.poll(() => plant.pid('plc').catch(() => pid)).not.toBe(pid)
  await expect.poll(() => plcOf(plant).value('Oven.Wanted')).toBe(185)
})
