import { isDeepStrictEqual } from 'node:util'
import type { ControlProject } from '../control-project.ts'
import { type Layout, layOut, type PlacedVariable, type Port } from '../layout.ts'
import { PortDirectory } from '../port-directory.ts'
import { type DataType, sizeOf } from '../types.ts'

/** A variable, as a project declares it. Its name is full. */
export interface Declared {
  name: string
  type: DataType
  retain: boolean
  initial: Uint8Array
  /** The stretches of its bytes that a connector feeds. */
  wired: [from: number, to: number][]
  /** It is a channel of a device, whose thread carries its value over a change. */
  isChannel: boolean
}

/** The value of a variable. */
export interface Holding {
  name: string
  type: DataType
  retain: boolean
  bytes: Uint8Array
  /** The initial value that it started from, if that is known. */
  origin?: Uint8Array
  /** It has been written or forced from outside since the PLC started. */
  isWritten?: boolean
  /** It is a new variable's initial value, and its task has not run yet. */
  isFresh?: boolean
}

/** A value that has no variable at present. */
export interface KeptValue extends Holding {
  /** 1 at the first byte of each leaf that is kept. */
  mask: Uint8Array
  /** In milliseconds since 1970. */
  since: number
  /**
   * An `owed` value replaces the running one when its variable can hold it again. A `spare` one is used only if no
   * running one can be. A `continued` one lives on in a variable that is not retained, and is spare until a start.
   */
  rank: 'owed' | 'spare' | 'continued'
  /** Set where only this hash of the type is known. `type` then says no more than the size. */
  typeHash?: string
}

export const isSameType = (one: DataType, other: DataType): boolean => one === other || isDeepStrictEqual(one, other)

/** The ports and the hidden state of programs, and the channels that no real device sets. */
export function settableVariables({ devices }: ControlProject, { areas, ports, hidden }: Layout): PlacedVariable[] {
  const simulated = new Set(devices.filter(({ isSimulated }) => isSimulated).map(({ name }) => name))
  const isSettable = ({ area, direction, instance }: Port): boolean =>
    areas[area]?.kind === 'task' || direction === 'in' || simulated.has(instance)
  return [...ports.filter(isSettable), ...hidden]
}

/** Each area's bytes at a cold start. */
export function initialAreas({ areas }: Layout): Uint8Array[] {
  return areas.map(({ size, blocks }) => {
    const bytes = new Uint8Array(size)
    for (const { offset, block } of blocks) bytes.set(Buffer.from(block.initial, 'base64'), offset)
    return bytes
  })
}

export function declaredIn(
  project: ControlProject,
  layout = layOut(project),
  areas = initialAreas(layout),
): Declared[] {
  const directory = new PortDirectory(layout.ports)
  const ends = Map.groupBy(
    project.connectors.map(({ endPort }) => directory.resolve(endPort)),
    ({ port }) => port.name,
  )
  return settableVariables(project, layout).map(({ name, type, retain, area, offset }) => ({
    name,
    type,
    retain,
    initial: (areas[area] as Uint8Array).subarray(offset, offset + sizeOf(type)),
    wired: (ends.get(name) ?? []).map((end) => [end.offset - offset, end.offset - offset + sizeOf(end.type)]),
    isChannel: layout.areas[area]?.kind === 'device',
  }))
}
