import type { VNode } from 'preact'
import type { DataType } from '../../../protocol/ports/types.ts'
import { formatValue } from '../../../protocol/ports/values.ts'
import { formatLive } from '../format.ts'
import { Badge } from '../parts/basics.tsx'
import type { Reading } from './node-context.ts'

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
