import { execute, program, resource, task } from './control-project.ts'
import type { WitnessDevice } from './witness-device.ts'

/** Holds coil 0 of a device on while it runs. Only an orderly stop stores the retained port `Pump.Batch` in time. */
export function pumpProject(device: WitnessDevice, node: string) {
  const nodeSelector = { runs: 'pump' }
  const edgeNode = {
    apiVersion: 'edgewright.io/v1',
    kind: 'EdgeNode',
    metadata: { name: node, labels: nodeSelector },
    spec: { plc: { retainInterval: '1h' } },
  }
  return (
    `${JSON.stringify(edgeNode)}\n---\n` +
    program('pump', { On: 'out BOOL', Batch: ['in DINT', { retain: true }] }, execute('io.On = true'), {
      nodeSelector,
    }) +
    task('main', { Pump: 'pump' }, { cycleTime: '20ms', nodeSelector }) +
    resource('IoDevice', 'drive', {
      nodeSelector,
      modbusClient: device.address,
      pollInterval: '20ms',
      channels: [{ name: 'Run', type: 'BOOL', direction: 'output', table: 'coil', address: 0 }],
    }) +
    resource('PortConnection', 'wires', { nodeSelector, connectors: [{ startPort: 'Pump.On', endPort: 'drive.Run' }] })
  )
}
