import { plcService } from '../../src/protocol/services/plc.ts'
import type { Plant } from './plant.ts'
import { stringify } from './yaml.ts'

export const resource = (kind: string, name: string, spec: object) =>
  `${stringify({ apiVersion: 'edgewright.io/v1', kind, metadata: { name }, spec })}---\n`

/** A port is `'out DINT'`, or that and further fields. */
type Ports = Record<string, string | [string, object]>

export function program(name: string, ports: Ports, source: string, more: object = {}) {
  const declared = Object.entries(ports).map(([port, given]) => {
    const [text, fields] = typeof given === 'string' ? [given] : given
    const [direction, ...type] = text.split(' ')
    return { name: port, direction, type: type.join(' '), ...fields }
  })
  return resource('Program', name, { ports: declared, source, ...more })
}

export const execute = (body: string) => `export function execute(io, cycle) {\n${body}\n}\n`

/** `instances` maps each instance to its Program. The watchdog is generous unless set. */
export function task(name: string, instances: Record<string, string>, spec: object = { cycleTime: '10ms' }) {
  const programs = Object.entries(instances).map(([instance, type]) => ({ name: instance, program: type }))
  return resource('Task', name, { watchdogTime: '20s', ...spec, programs })
}

export function connections(name: string, pairs: [start: string, end: string][]) {
  return resource('PortConnection', name, { connectors: pairs.map(([startPort, endPort]) => ({ startPort, endPort })) })
}

/** The PLC of a plant, as the command line and the console reach it. */
export function plcOf(plant: Plant) {
  const service = () => plant.service(plcService)
  return {
    service,
    read: (...paths: string[]): Promise<any[]> => service().read({ paths }),
    value: async (path: string): Promise<any> => (await service().read({ paths: [path] }))[0],
    write: (values: object) =>
      service().write({ values: Object.entries(values).map(([path, value]) => ({ path, value })) }),
    state: async () => (await service().status()).state,
    statistics: async (name: string) => (await service().statistics()).find((each) => each.name === name)!,
  }
}
