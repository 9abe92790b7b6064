import { formatType } from '../../ports/types.ts'
import { holdsBits, type IoChannel, widthOf } from '../../protocol/parts/io-device.ts'

/** `isWritten` says that a client writes the channel, be that the node or a client of the node's server. */
export function modbusPlaceProblem(channel: IoChannel, isWritten: boolean): string | undefined {
  const { table, address, raw } = channel
  if (!table) return 'set its table'
  if (raw.kind === 'array' || raw.kind === 'struct' || (holdsBits(table) && formatType(raw) !== 'BOOL'))
    return `${formatType(raw)} does not fit the table ${table}; use ${holdsBits(table) ? 'BOOL' : 'an elementary type or a STRING'}`
  if (address + widthOf(channel) > 65_536) return 'it reaches past address 65535'
  return isWritten && table !== 'coil' && table !== 'holdingRegister'
    ? `nobody can write to the table ${table}; change its direction or table`
    : undefined
}
