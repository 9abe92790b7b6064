import { formatType } from '../ports/types.ts'
import { holdsBits, type IoChannel } from '../protocol/parts/io-device.ts'

export function bitProblem({ table, bit, raw }: IoChannel): string | undefined {
  const isMisplaced = bit !== undefined && (formatType(raw) !== 'BOOL' || holdsBits(table) || (!table && bit > 7))
  return isMisplaced ? 'bit is for a BOOL within a register (0 to 15) or a byte (0 to 7)' : undefined
}
