import { type ModbusTable, widthOf } from '../../../protocol/parts/io-device.ts'
import type { Terminal } from '../../terminals.ts'
import { type ClientSettings, requestLimit } from './client-settings.ts'

/** Coils or registers without a gap, and the terminals that lie in them. */
export interface AddressRun {
  table: ModbusTable
  address: number
  count: number
  terminals: Terminal[]
}

/** Such an output is written apart from whole registers, so that the bits beside it stay. */
export const keepsOtherBits = ({ isOutput, bit }: Terminal, { otherBits }: ClientSettings): boolean =>
  isOutput && bit !== undefined && otherBits === 'keep'

/** A gap is never bridged, since a device may refuse it, and no value is split. */
export function runsOf(
  terminals: readonly Terminal[],
  settings: ClientSettings,
  joins: 'neighbours' | 'overlaps' = 'neighbours',
): AddressRun[] {
  const runs: AddressRun[] = []
  const byPlace = (a: Terminal, b: Terminal): number =>
    a.table === b.table ? a.address - b.address : String(a.table) < String(b.table) ? -1 : 1
  for (const terminal of terminals.toSorted(byPlace)) {
    const { table = 'holdingRegister', address } = terminal
    const last = runs.at(-1)
    if (last?.table === table) {
      const count = Math.max(last.count, address + widthOf(terminal) - last.address)
      const standsAlone = [terminal, last.terminals[0] as Terminal].some((each) => keepsOtherBits(each, settings))
      const reach = last.address + last.count - (joins === 'overlaps' || standsAlone ? 1 : 0)
      if (address <= reach && count <= requestLimit(terminal, settings)) {
        last.count = count
        last.terminals.push(terminal)
        continue
      }
    }
    runs.push({ table, address, count: widthOf(terminal), terminals: [terminal] })
  }
  return runs
}
