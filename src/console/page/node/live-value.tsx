import { formatValue } from '../../../protocol/ports/values.ts'
import { formatLive } from '../format.ts'
import type { Reading } from './node-context.ts'
import type { DataType } from '../../../protocol/ports/types.ts'
import { Badge } from '../parts/basics.tsx'
import type { VNode } from 'preact'

export function LiveValue({ type, reading }: { type: DataType; reading?: Reading }): VNode {
  const { value, forced } = reading ?? {}
  return (
    <>
      {forced && <Badge tone="warn">Forced</Badge>}{' '}
      <span
        class={`value ${value === true ? 'on' : ''}`}
        title={value === undefined ? undefined : formatValue(type, value)}
      >
        {value === undefined ? '…' : formatLive(type, value)}
      </span>
    </>
  )
}
