import { expect, test } from 'vitest'
import { NetworkNamespace } from '../support/network-namespace.ts'
import { startPlant } from '../support/plant.ts'
import { Python } from '../support/python.ts'

const manifests = `
apiVersion: v1
kind: Secret
metadata: { name: logins }
stringData: { panel: open-sesame }
---
apiVersion: edgewright.io/v1
kind: User
metadata: { name: panel }
spec: { roles: [EHmiChanger], passwordSecretRef: { name: logins, key: panel } }
---
apiVersion: edgewright.io/v1
kind: Program
metadata: { name: doubler }
spec:
  ports:
    - { name: Enable, type: BOOL, direction: in, expose: [hmi] }
    - { name: Setpoint, type: INT, direction: in, expose: [hmi] }
    - { name: Twice, type: REAL, direction: out, expose: [hmi] }
  source: "export function execute(io) { io.Twice = io.Enable ? io.Setpoint * 2 : -1 }"
---
apiVersion: edgewright.io/v1
kind: Task
metadata: { name: main }
spec: { cycleTime: 20ms, watchdogTime: 10s, programs: [{ name: Main, program: doubler }] }
`

test('pyPLCn polls and writes on port 443, with a login and where the node allows it without', async () => {
  using network = new NetworkNamespace()
  await using plant = await startPlant({ manifests, prefix: network.prefix, args: ['--https-port', '443'] })
  await using python = new Python(network.prefix)
  await python.run(`
    from pyPLCn import pyPLCn
    def connected(**options):
        client = pyPLCn()
        client.s.trust_env = False
        client.set_var_names(['Main.Enable', 'Main.Twice'])
        client.connect('127.0.0.1', **options)
        return client
    panel = connected(login='panel', password='open-sesame')`)
  await expect.poll(() => python.run(`panel.get_var('Main.Twice')`)).toBe(-1)
  await python.run(`panel.set_var('Main.Setpoint', 500); panel.set_var('Main.Enable', True)`)
  await expect.poll(() => python.run(`panel.get_var('Main.Twice')`)).toBe(1000)
  expect(await python.run(`[panel.is_connected(), panel.last_error]`)).toEqual([true, ''])

  const refused = `intruder = connected(login='panel', password='guess', station_id=2); intruder.close(); intruder.is_connected()`
  expect(await python.run(refused)).toBe(false)

  await plant.apply({
    'node.yaml':
      '{ apiVersion: edgewright.io/v1, kind: EdgeNode, metadata: { name: local }, spec: { restData: { anonymousAccess: Write } } }',
  })
  await python.run(`guest = connected(station_id=3)`)
  await expect.poll(() => python.run(`guest.set_var('Main.Setpoint', 21); guest.get_var('Main.Twice')`)).toBe(42)
})
