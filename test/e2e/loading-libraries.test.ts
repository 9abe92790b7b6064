import { readdirSync } from 'node:fs'
import { expect, test } from 'vitest'
import { edgewright, temporaryFolder } from '../support/command-line.ts'
import { resource } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'
import { preloading } from '../support/preloading.ts'
import { unusedPort } from '../support/unused-port.ts'

// Each process and thread leaves a file `<library> <pid>` for each of these libraries that it loads.
const notes = temporaryFolder()
const env = preloading(`require('node:module').registerHooks?.({
  load(url, context, next) {
    const library = /node_modules.(mqtt|protobufjs|node-opcua-client)[/]/.exec(url)?.[1]
    if (library) require('node:fs').writeFileSync(${JSON.stringify(notes)} + '/' + library + ' ' + process.pid, '')
    return next(url, context)
  },
})`)
const loaded = () => readdirSync(notes).toSorted()

test("a driver's library loads only on a node that uses it, and only in its PLC process", async () => {
  const port = await unusedPort()
  const [host, url] = ['127.0.0.1', `mqtt://127.0.0.1:${port}`]
  const device = (name: string, driver: object, place: object) =>
    resource('IoDevice', name, { ...driver, channels: [{ name: 'A', type: 'INT', direction: 'input', ...place }] })
  const opcUaClient = { url: `opc.tcp://${host}:${port}`, securityMode: 'None' }
  const all = (nodeSelectorOf: (name: string) => object | undefined) => {
    const on = (name: string) => ({ nodeSelector: nodeSelectorOf(name) })
    return (
      device('meter', { modbusClient: { host, port } }, { table: 'inputRegister', address: 0 }) +
      device('press', { s7: { host, port } }, { location: 'MW0' }) +
      device('weather', { mqtt: { url }, ...on('weather') }, { topic: 'roof' }) +
      device('packer', { opcUaClient, ...on('packer') }, { nodeId: 'ns=2;s=A' }) +
      resource('MqttPublisher', 'json', { url, variables: ['meter.A'], ...on('json') }) +
      resource('MqttPublisher', 'scada', { url, variables: ['meter.A'], sparkplug: { group: 'g' }, ...on('scada') })
    )
  }
  const using = (...names: string[]) => all((name) => (names.includes(name) ? undefined : { line: 'other' }))

  await using plant = await startPlant({ manifests: using(), ready: false, env })
  const hasTried = (kind: string, name: string) =>
    expect.poll(async () => (await plant.condition(kind, name))?.message).toMatch(/refused/i)
  await Promise.all([hasTried('IoDevice', 'meter'), hasTried('IoDevice', 'press')])
  expect(await edgewright(['validate', plant.folder], { env })).toMatchObject({ code: 0 })
  expect(loaded()).toEqual([])

  const pid = await plant.pid('plc')
  await plant.save(using('weather', 'json'))
  await Promise.all([hasTried('IoDevice', 'weather'), hasTried('MqttPublisher', 'json')])
  expect(loaded()).toEqual([`mqtt ${pid}`])

  await plant.save(using('packer', 'scada'))
  await expect.poll(loaded).toEqual([`mqtt ${pid}`, `node-opcua-client ${pid}`, `protobufjs ${pid}`])
})
