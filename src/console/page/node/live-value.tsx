import type { VNode } from 'preact'
import { causeOf, markOf } from '../../../ports/quality.ts'
import type { DataType } from '../../../ports/types.ts'
import { formatValue } from '../../../ports/values.ts'
import { capitalised, formatLive, formatTime } from '../format.ts'
import { Badge } from '../parts/basics.tsx'
import type { Reading } from './node-context.ts'

export function LiveValue({ type, reading }: { type: DataType; reading?: Reading }): VNode {
  const { value, forced, flaw } = reading ?? {}
  return (
    <>
      {forced && <Badge tone="warn">Forced</Badge>}{' '}
      {flaw && (
        <span title={causeOf(flaw, formatTime)}>
          <Badge tone="bad">{capitalised(markOf(flaw))}</Badge>{' '}
        </span>
      )}
      <span
        class={`value ${flaw ? 'flawed' : value === true ? 'on' : ''}`}
        title={value === undefined ? undefined : formatValue(type, value)}
      >
        {value === undefined ? '…' : formatLive(type, value)}
      </span>
    </>
  )
}
