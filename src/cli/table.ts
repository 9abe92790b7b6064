import { stripVTControlCharacters } from 'node:util'

const gap = '   '

const widthOf = (cell: string): number => stripVTControlCharacters(cell).length

/** Left-aligned columns, as kubectl prints them. Cells may be coloured; pass users' text through `printable`. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const cells = rows.map((row) => row.map((cell) => cell.replace(/\s*[\n\t]\s*/g, ' ')))
  const widths: number[] = []
  for (const row of cells)
    row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, widthOf(cell))))
  const pad = (cell: string, column: number): string => cell + ' '.repeat((widths[column] ?? 0) - widthOf(cell))
  return cells.map((row) => row.map(pad).join(gap).trimEnd()).join('\n')
}
