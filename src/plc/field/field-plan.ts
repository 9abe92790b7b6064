import { initialBlock } from '../../ports/block.ts'
import type { DeviceDefinition, TaskDefinition } from '../../ports/control-project.ts'
import type { IoSettings } from '../../protocol/parts/io-device.ts'
import type { AreaMap } from '../data-space/area-map.ts'
import type { DataSpace, Patch } from '../data-space/data-space.ts'
import type { Wire } from '../data-space/wiring.ts'

export interface DevicePlan {
  definition: DeviceDefinition<IoSettings>
  area: number
  /** Those that end at its outputs, each with the place of its start port among the space's `authors`. */
  wires: (Wire & { author: number })[]
  /** By the offsets of their ports, the inputs at which a wire starts. */
  wiredInputs: number[]
  /** Its share of the space's `marks`, in the order of its ports. */
  marks: Float64Array
}

/** All that the field's thread needs of one data space, worked out on the main thread. */
export interface FieldPlan {
  buffer: SharedArrayBuffer
  maps: AreaMap[]
  authors: Uint8Array
  /** In the order of their areas. */
  tasks: TaskDefinition[]
  devices: DevicePlan[]
}

function withInitial(device: DeviceDefinition<IoSettings>, patches: readonly Patch[]): DeviceDefinition<IoSettings> {
  const block = initialBlock(device)
  for (const { offset, bytes } of patches) block.set(bytes, offset)
  return { ...device, initial: Buffer.from(block).toString('base64') }
}

export function planField({ project, buffer, areas, authors, marks, inputs }: DataSpace): FieldPlan {
  const { tasks, devices } = project.definition
  const wiresByArea = Map.groupBy(project.wires, ({ end }) => end.port.area)
  const startsByArea = Map.groupBy(project.wires, ({ start }) => start.port.area)
  const firstPorts = new Map(project.layout.ports.map(({ area }, index) => [area, index] as const).toReversed())
  return {
    buffer,
    maps: areas.map(({ map }) => map),
    authors,
    tasks,
    devices: (devices as DeviceDefinition<IoSettings>[]).map((definition, index) => {
      const area = tasks.length + index
      const wires = (wiresByArea.get(area) ?? []).map((wire) => ({ ...wire, author: project.indexOf(wire.start.port) }))
      const own = inputs.filter((patch) => patch.area === area)
      const first = firstPorts.get(area) ?? 0
      return {
        definition: own.length > 0 ? withInitial(definition, own) : definition,
        area,
        wires,
        wiredInputs: startsByArea.get(area)?.map(({ start }) => start.port.offset) ?? [],
        marks: marks.subarray(first, first + definition.ports.length),
      }
    }),
  }
}
