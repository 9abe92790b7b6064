import type { WitnessDevice } from '../support/witness-device.ts'
import { type Project, type Resource, retainedTypeOf } from './project.ts'
import { initialInput, stampOf, uncomputed, unwiredInput } from './values.ts'

/** Both are long enough for a busy host, and short enough to wait for. */
export const watchdogMs = 4000
export const deviceTimeoutMs = 1000

/** Writing one of these to an instance's port `Trip` makes it fault. */
export const trips = { ProgramException: 1, WatchdogExpired: 2 }

function specOf(resource: Resource, field: WitnessDevice[]) {
  switch (resource.kind) {
    case 'IoDevice':
      return {
        name: resource.name,
        modbusClient: field[resource.witness].address,
        pollInterval: `${resource.pollMs}ms`,
        timeout: `${deviceTimeoutMs}ms`,
        onLinkLoss: resource.onLinkLoss,
        channels: [
          ...resource.inputs.map((each) => {
            const initial = initialInput(resource.witness, each.address)
            return { ...each, type: 'UINT', direction: 'input', table: 'inputRegister', initial }
          }),
          ...resource.outputs.map((each) => ({ ...each, type: 'UINT', direction: 'output', table: 'holdingRegister' })),
        ],
      }
    case 'Program':
      return {
        ports: [
          // This one moves the others in memory from version to version.
          ...(resource.version % 2 ? [{ name: 'Padding', type: 'LREAL', direction: 'local' }] : []),
          { name: 'In', type: 'UINT', direction: 'in', initial: unwiredInput },
          { name: 'Kept', type: retainedTypeOf(resource), direction: 'local', retain: true },
          { name: 'Trip', type: 'UINT', direction: 'in' },
          { name: 'Out', type: 'UINT', direction: 'out', initial: uncomputed },
        ],
        source: `export function execute(io) {
          if (io.Trip === ${trips.ProgramException}) throw new Error('tripped')
          if (io.Trip === ${trips.WatchdogExpired}) for (;;);
          io.Out = ${stampOf(resource.number, resource.version)} + io.In
        }`,
      }
    case 'Task':
      return {
        name: resource.name,
        cycleTime: `${resource.cycleMs}ms`,
        watchdogTime: `${watchdogMs}ms`,
        programs: resource.instances.map(({ name, program }) => ({ name, program: `p${program}` })),
      }
    case 'PortConnection':
      return { connectors: resource.wires.map(({ from, to }) => ({ startPort: from, endPort: to })) }
    case 'EdgeNode':
      return { plc: { state: resource.state, retainInterval: resource.retainInterval } }
  }
}

export function documentsOf(project: Project, field: WitnessDevice[], nodeSelector?: object) {
  return Object.entries(project).map(([name, resource]) => ({
    apiVersion: 'edgewright.io/v1',
    kind: resource.kind,
    metadata: { name, annotations: resource.note && { note: resource.note } },
    spec: { ...specOf(resource, field), ...(resource.kind !== 'EdgeNode' && { nodeSelector }) },
  }))
}

export function manifestsOf(...given: Parameters<typeof documentsOf>) {
  return documentsOf(...given)
    .map((each) => `---\n${JSON.stringify(each)}\n`)
    .join('')
}
