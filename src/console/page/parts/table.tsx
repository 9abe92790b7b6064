import type { ComponentChildren, VNode } from 'preact'
import { useLayoutEffect, useState } from 'preact/hooks'

export interface Column<Row> {
  title: string
  cell: (row: Row) => ComponentChildren
  /** In pixels. Columns without one share the rest. */
  width?: number
  numeric?: boolean
}

interface TableProps<Row> {
  label: string
  columns: Column<Row>[]
  rows: readonly Row[]
  keyOf: (row: Row, index: number) => string | number
}

const rowHeight = 44
const spareRows = 8
const leastSharedWidth = 150

function Head<Row>({ columns }: Pick<TableProps<Row>, 'columns'>): VNode {
  return (
    <thead>
      <tr aria-rowindex={1}>
        {columns.map(({ title, width, numeric }) => (
          <th key={title} scope="col" class={numeric ? 'numeric' : undefined} style={{ width: width && `${width}px` }}>
            {title}
          </th>
        ))}
      </tr>
    </thead>
  )
}

function rowsOf<Row>({ columns, keyOf }: TableProps<Row>, rows: readonly Row[], first: number): VNode[] {
  return rows.map((row, index) => (
    <tr key={keyOf(row, first + index)} aria-rowindex={first + index + 2}>
      {columns.map(({ title, cell, numeric }) => (
        <td key={title} class={numeric ? 'numeric' : undefined}>
          {cell(row)}
        </td>
      ))}
    </tr>
  ))
}

const styleOf = <Row,>(columns: Column<Row>[]): { minWidth: string } => ({
  minWidth: `${columns.reduce((sum, { width = leastSharedWidth }) => sum + width, 0)}px`,
})

/** For up to some hundred rows, whose text may wrap. */
export function Table<Row>(props: TableProps<Row>): VNode {
  return (
    <div class="table" role="group" aria-label={props.label} tabIndex={0}>
      <table style={styleOf(props.columns)}>
        <Head columns={props.columns} />
        <tbody>{rowsOf(props, props.rows, 0)}</tbody>
      </table>
    </div>
  )
}

/** For any number of one-line rows. Only those in view exist, and `onShown` hears which they are. */
export function LongTable<Row>(props: TableProps<Row> & { onShown?: (rows: readonly Row[]) => void }): VNode {
  const { label, columns, rows, onShown } = props
  const [top, setTop] = useState(0)
  const count = Math.ceil(innerHeight / rowHeight) + 2 * spareRows
  const first = Math.max(0, Math.min(top - spareRows, rows.length - count))
  const shown = rows.slice(first, first + count)
  useLayoutEffect(() => onShown?.(shown), [rows, first, count])
  const spacer = (length: number): VNode | false =>
    length > 0 && <tr aria-hidden="true" style={{ height: `${length * rowHeight}px` }} />
  return (
    <div
      class="table long"
      role="group"
      aria-label={label}
      tabIndex={0}
      onScroll={({ currentTarget }) => setTop(Math.floor(currentTarget.scrollTop / rowHeight))}
    >
      <table style={styleOf(columns)} aria-rowcount={rows.length + 1}>
        <Head columns={columns} />
        <tbody>
          {spacer(first)}
          {rowsOf(props, shown, first)}
          {spacer(rows.length - first - shown.length)}
        </tbody>
      </table>
    </div>
  )
}
