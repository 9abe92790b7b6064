import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { repository } from '../support/command-line.ts'
import { startPlant } from '../support/plant.ts'
import { unusedPort } from '../support/unused-port.ts'
import { startOpcUaPeer } from './opc-ua-peer.ts'

test('the pump station reaches its setpoint through Modbus, as an OPC UA client sees', async () => {
  const [modbusPort, port] = [await unusedPort(), await unusedPort()]
  const manifests = ['control.yaml', 'drive-model.yaml'].map((name) => [
    name,
    readFileSync(join(repository, 'examples/pump-station', name), 'utf8')
      .replace('port: 15020', `port: ${modbusPort}`)
      .replace('port: 4840', `port: ${port}`)
      .replace('cycleTime: 20ms', '$&\n  watchdogTime: 20s'),
  ])
  await using _plant = await startPlant({ manifests: Object.fromEntries(manifests) })
  await using python = await startOpcUaPeer(port)
  await python.run(`pressure = (await connect(url, Party('scada'))).get_node('ns=6;s=Arp.Plc.Eclr/drive.Pressure')`)
  await expect.poll(() => python.run('await pressure.read_value()')).toBeCloseTo(4, 1)
  expect(await python.run('len(await pressure.read_raw_history())')).toBeGreaterThan(2)
})
