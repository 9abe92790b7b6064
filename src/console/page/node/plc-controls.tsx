import type { ComponentChildren, VNode } from 'preact'
import { useState } from 'preact/hooks'
import { shortName } from '../../../ports/layout.ts'
import { type StartKind, plcService } from '../../../protocol/services/plc.ts'
import { formatList } from '../format.ts'
import { Badge, Notice } from '../parts/basics.tsx'
import { Confirmation } from '../parts/confirmation.tsx'
import { useNode } from './node-context.ts'
import { StopDialog } from './stop-dialog.tsx'

/** A button that leads to a change of the machine. Where that is barred it stays in view, and says why. */
export function ActionButton({
  label,
  onClick,
  children,
}: {
  label?: string
  onClick: () => void
  children: ComponentChildren
}): VNode {
  const { barrier } = useNode()
  return (
    <button aria-label={label} disabled={barrier !== undefined} title={barrier} onClick={onClick}>
      {children}
    </button>
  )
}

const starts: Record<StartKind, string> = {
  warm: 'Warm: keep the retained values',
  hot: 'Hot: keep all values',
  cold: 'Cold: reset all values, also the retained ones',
}

function StartDialog({ onClose }: { onClose: () => void }): VNode {
  const node = useNode()
  const [kind, setKind] = useState<StartKind>('warm')
  return (
    <Confirmation
      title={`Start the PLC of ${node.row.name}?`}
      action="Start the PLC"
      act={() => node.client(plcService).start({ kind })}
      onClose={onClose}
    >
      <p>The programs begin to drive their outputs. Make sure that the machine is clear.</p>
      <fieldset>
        <legend>Kind of start</legend>
        {Object.entries(starts).map(([each, words]) => (
          <label key={each}>
            <input type="radio" name="kind" checked={each === kind} onChange={() => setKind(each as StartKind)} />{' '}
            {words}
          </label>
        ))}
      </fieldset>
    </Confirmation>
  )
}

export function PlcControls(): VNode | null {
  const node = useNode()
  const [asked, setAsked] = useState<'Start' | 'Stop'>()
  const { state, waitingFor = [] } = node.status.value ?? {}
  if (!state || state === 'Empty') return null
  // A start that waits for its devices goes on by itself, unless it is stopped.
  const offered = state === 'Running' || waitingFor.length > 0 ? 'Stop' : 'Start'
  const close = (): void => setAsked(undefined)
  return (
    <>
      {!node.mayWrite && <Badge tone="quiet">Read only</Badge>}
      <ActionButton onClick={() => setAsked(offered)}>{offered} PLC…</ActionButton>
      {asked === 'Start' && <StartDialog onClose={close} />}
      {asked === 'Stop' && <StopDialog onClose={close} />}
    </>
  )
}

/** A force that nobody remembers is a hazard, so it shows on every tab. */
export function ForcedNotice(): VNode | null {
  const node = useNode()
  const [asked, setAsked] = useState(false)
  const paths = node.status.value?.forced.map(({ path }) => shortName(path)) ?? []
  if (paths.length === 0) return null
  const names = formatList(paths)
  return (
    <Notice tone="warn">
      <strong>Forced:</strong> {names}
      <div class="tools">
        <ActionButton onClick={() => setAsked(true)}>Release all…</ActionButton>
      </div>
      {asked && (
        <Confirmation
          title={`Release all forces on ${node.row.name}?`}
          action="Release all"
          act={() => node.client(plcService).unforce({})}
          onClose={() => setAsked(false)}
        >
          <p>{names} will follow the programs and the field again.</p>
        </Confirmation>
      )}
    </Notice>
  )
}
