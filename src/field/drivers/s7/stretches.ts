import type { Terminal } from '../../terminals.ts'
import { layoutOf } from './layout.ts'
import { cut, inMemoryOrder, type Piece } from './packing.ts'

/** The bits of an area that a write changes, which include `from` and exclude `to`. */
export interface Stretch {
  from: number
  to: number
  /** The new content, whose first byte is the byte `base` of the area. */
  bytes: Buffer
  base: number
}

export const endOf = ({ address, raw }: Terminal): number => address + layoutOf(raw).bits

/** For each output that later ones overlap, those later ones. It happens while a removed output is made safe. */
export function heirsOf(outputs: readonly Terminal[]): Map<string, Terminal[]> {
  const ranks = new Map(outputs.map(({ key }, rank) => [key, rank]))
  const heirs = new Map<string, Terminal[]>()
  let open: Terminal[] = []
  for (const terminal of inMemoryOrder(outputs)) {
    open = open.filter((each) => each.area === terminal.area && endOf(each) > terminal.address)
    for (const other of open) {
      const isLater = Number(ranks.get(terminal.key)) > Number(ranks.get(other.key))
      const [earlier, later] = isLater ? [other, terminal] : [terminal, other]
      heirs.set(earlier.key, [...(heirs.get(earlier.key) ?? []), later])
    }
    open.push(terminal)
  }
  return heirs
}

export function without(stretches: readonly Stretch[], heir: Terminal): Stretch[] {
  return stretches
    .flatMap((stretch) => [
      { ...stretch, to: Math.min(stretch.to, heir.address) },
      { ...stretch, from: Math.max(stretch.from, endOf(heir)) },
    ])
    .filter(({ from, to }) => from < to)
}

/** A byte that the stretch does not fill is written bit by bit, so that its other bits never move. */
export function piecesOf(terminal: Terminal, { from, to, bytes, base }: Stretch, room: number): Piece[] {
  const { element, strideBits } = layoutOf(terminal.raw)
  const area = terminal.area as string
  const bits = (first: number, end: number): Piece[] =>
    Array.from({ length: end - first }, (_none, index) => {
      const [start, bit] = [(first + index) >> 3, (first + index) & 7]
      return { terminal, area, start, length: 1, bit, data: Buffer.of((bytes.readUInt8(start - base) >> bit) & 1) }
    })
  const [firstByte, endByte] = [Math.ceil(from / 8), Math.floor(to / 8)]
  if (firstByte >= endByte) return bits(from, to)
  const whole = cut(firstByte, endByte - firstByte, Math.ceil(strideBits / 8), room).map(([start, length]) => {
    return { terminal, area, start, length, data: bytes.subarray(start - base, start - base + length) }
  })
  // A long text gets its new length last, when its characters are there.
  if (element.kind === 'string') whole.reverse()
  return [...bits(from, 8 * firstByte), ...whole, ...bits(8 * endByte, to)]
}
