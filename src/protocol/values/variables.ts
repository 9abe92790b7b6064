import { isDeepStrictEqual } from 'node:util'
import type { ControlProject } from '../parts/control.ts'
import { type Layout, layOut, type PlacedVariable } from '../ports/layout.ts'
import { PortDirectory } from '../ports/port-directory.ts'
import { type DataType, sizeOf } from '../ports/types.ts'

/** A variable of a program instance, as a project declares it. Its name is full. */
export interface Declared {
  name: string
  type: DataType
  retain: boolean
  initial: Uint8Array
  /** The stretches of its bytes that a connector feeds. */
  wired: [from: number, to: number][]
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

/** Ports and hidden state, without those of devices and of the system. */
export function programVariables({ areas, ports, hidden }: Layout): PlacedVariable[] {
  return [...ports, ...hidden].filter(({ area }) => areas[area]?.kind === 'task')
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
  return programVariables(layout).map(({ name, type, retain, area, offset }) => ({
    name,
    type,
    retain,
    initial: (areas[area] as Uint8Array).subarray(offset, offset + sizeOf(type)),
    wired: (ends.get(name) ?? []).map((end) => [end.offset - offset, end.offset - offset + sizeOf(end.type)]),
  }))
}
