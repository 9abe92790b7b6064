import { isServer } from '../../field/device-driver.ts'
import { sizeOf } from '../../ports/types.ts'
import { viewOf } from '../../ports/values.ts'
import { convertLeaf, pairLeaves } from '../../ports/variables/conversion.ts'
import type { Holding } from '../../ports/variables/variables.ts'
import type { IoSettings } from '../../protocol/parts/io-device.ts'
import type { LoadedProject, Patch } from '../data-space/data-space.ts'

/**
 * Nothing but the node remembers the inputs of a Modbus server or a simulated device. Such an input starts from the
 * retained port that it feeds, which it would otherwise overwrite with its own initial value in the first cycle.
 */
export function retainedInputs({ wires, definition }: LoadedProject, held: ReadonlyMap<string, Holding>): Patch[] {
  const forgetful = new Set(
    definition.devices.flatMap(({ name, isSimulated, settings }) =>
      isSimulated || isServer(settings as IoSettings) ? name : [],
    ),
  )
  return wires.flatMap(({ start, end }) => {
    const value = held.get(end.port.name)
    if (!value?.retain || value.isFresh || !forgetful.has(start.port.instance)) return []
    const at = end.offset - end.port.offset
    // Arrays that may be connected are stored alike, whatever their bounds.
    if (start.type.kind === 'array')
      return { area: start.port.area, offset: start.offset, bytes: value.bytes.slice(at, at + sizeOf(end.type)) }
    const bytes = new Uint8Array(sizeOf(start.type))
    let fits = false
    pairLeaves(
      end.type,
      start.type,
      (from, to) => (fits = convertLeaf(from, viewOf(value.bytes), to, viewOf(bytes))),
      at,
    )
    return fits ? { area: start.port.area, offset: start.offset, bytes } : []
  })
}
