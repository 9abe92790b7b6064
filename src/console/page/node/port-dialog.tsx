import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { type Port, shortName } from '../../../ports/layout.ts'
import { causeOf, type Flaw, markOf } from '../../../ports/quality.ts'
import { type DataType, formatType } from '../../../ports/types.ts'
import { type Value, formatValue } from '../../../ports/values.ts'
import { plcService } from '../../../protocol/services/plc.ts'
import { formatTime, isBool } from '../format.ts'
import { Choice, Notice } from '../parts/basics.tsx'
import { Confirmation } from '../parts/confirmation.tsx'
import { useNode } from './node-context.ts'

/** A port, or a member or element of one. */
export interface PortPath {
  path: string
  type: DataType
  port: Port
}

export interface PortChange extends PortPath {
  action: 'Set' | 'Force' | 'Release'
  present?: Value
}

const effects = {
  Set: 'The value is written once, between two cycles. A program may overwrite it.',
  Force: 'The port holds this value, whatever the programs or the field say, until it is released.',
  Release: 'The port follows the programs and the field again.',
}

export function PortDialog({
  action,
  path,
  type,
  present,
  flaw,
  onClose,
}: PortChange & { flaw?: Flaw; onClose: () => void }): VNode {
  const node = useNode()
  const shown = present === undefined ? '' : typeof present === 'string' ? present : formatValue(type, present)
  const [text, setText] = useState(shown || (isBool(type) ? 'false' : ''))
  function act(): Promise<void> {
    const plc = node.client(plcService)
    const values = [{ path, value: type.kind === 'string' ? text : text.trim() }]
    return action === 'Release'
      ? plc.unforce({ paths: [path] })
      : action === 'Set'
        ? plc.write({ values })
        : plc.force({ values })
  }
  return (
    <Confirmation
      title={`${action} ${shortName(path)} on ${node.row.name}?`}
      action={`${action} the port`}
      act={act}
      onClose={onClose}
    >
      <p>{effects[action]}</p>
      {flaw && (
        <Notice tone="warn">
          <strong>The value is not live ({markOf(flaw)}):</strong> {causeOf(flaw, formatTime)}.
        </Notice>
      )}
      {action !== 'Release' && (
        <label>
          <span>
            New value <span class="hint">{`(${formatType(type)}, was ${shown})`}</span>
          </span>
          {isBool(type) ? (
            <Choice label="New value" options={['false', 'true']} value={text} onChange={setText} />
          ) : (
            <input
              value={text}
              autocomplete="off"
              onFocus={(event) => event.currentTarget.select()}
              onInput={(event) => setText(event.currentTarget.value)}
            />
          )}
        </label>
      )}
    </Confirmation>
  )
}
