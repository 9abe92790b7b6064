// This file runs in the cycle: nothing that `copy` and `convert` do allocates.

import type { Storage } from '../../ports/types.ts'

/** One buffer, seen as each type. */
export class Views {
  readonly u8: Uint8Array
  readonly i32: Int32Array
  readonly data: DataView

  constructor(buffer: ArrayBufferLike) {
    this.u8 = new Uint8Array(buffer)
    this.i32 = new Int32Array(buffer, 0, buffer.byteLength >> 2)
    this.data = new DataView(buffer)
  }
}

/** Storages by their index in a table of conversions. */
export const storageCodes: readonly Storage[] = [
  'bool',
  'uint8',
  'int8',
  'uint16',
  'int16',
  'uint32',
  'int32',
  'float32',
  'float64',
  'int64',
  'uint64',
]

export interface CopyTable {
  /** Triples of source offset, target offset and length. */
  runs: Int32Array
  /** Source offset, target offset, and the codes of the two storages. */
  conversions: Int32Array
}

export function copy(runs: Int32Array, from: Views, fromBase: number, to: Views, toBase: number): void {
  const fromWords = from.i32
  const toWords = to.i32
  for (let index = 0; index < runs.length; index += 3) {
    const source = fromBase + (runs[index] as number)
    const target = toBase + (runs[index + 1] as number)
    const length = runs[index + 2] as number
    if (length >= 128 && from === to) to.u8.copyWithin(target, source, source + length)
    else if (((source | target | length) & 3) === 0) {
      for (let at = 0; at < length; at += 4) toWords[(target + at) >> 2] = fromWords[(source + at) >> 2] as number
    } else for (let at = 0; at < length; at++) to.u8[target + at] = from.u8[source + at] as number
  }
}

/** Only widening pairs occur, so every source fits a double. */
export function convert(table: Int32Array, { data }: Views, fromBase: number, toBase: number): void {
  for (let index = 0; index < table.length; index += 4) {
    const source = fromBase + (table[index] as number)
    const target = toBase + (table[index + 1] as number)
    const from = table[index + 2] as number
    const to = table[index + 3] as number
    let value: number
    if (from <= 1) value = data.getUint8(source)
    else if (from === 2) value = data.getInt8(source)
    else if (from === 3) value = data.getUint16(source, true)
    else if (from === 4) value = data.getInt16(source, true)
    else if (from === 5) value = data.getUint32(source, true)
    else if (from === 6) value = data.getInt32(source, true)
    else value = data.getFloat32(source, true)
    if (to <= 2) data.setUint8(target, value)
    else if (to <= 4) data.setUint16(target, value, true)
    else if (to === 7) data.setFloat32(target, value, true)
    else if (to === 8) data.setFloat64(target, value, true)
    else data.setInt32(target, value, true)
    if (to >= 9) data.setInt32(target + 4, value < 0 ? -1 : 0, true)
  }
}

export interface Move {
  from: number
  to: number
  length: number
}

/** Joins neighbours, so that ports that lie in the same order on both sides move as one. */
export function runsOf(moves: readonly Move[]): Int32Array {
  const runs: Move[] = []
  for (const move of moves.toSorted((a, b) => a.to - b.to)) {
    const last = runs.at(-1)
    if (last && last.from + last.length === move.from && last.to + last.length === move.to) last.length += move.length
    else runs.push({ ...move })
  }
  return Int32Array.from(runs.flatMap(({ from, to, length }) => [from, to, length]))
}
