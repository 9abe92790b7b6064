import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { Difference } from '../../../ports/variables/differences.ts'
import { plcService } from '../../../protocol/services/plc.ts'
import { formatList } from '../format.ts'
import { Notice } from '../parts/basics.tsx'
import { Confirmation } from '../parts/confirmation.tsx'
import { useNode } from './node-context.ts'
import { ActionButton } from './plc-controls.tsx'

interface Choice {
  side: 'initial' | 'running'
  /** As the user saw them, so that one which appears later is not settled unseen. */
  differences: readonly Difference[]
}

function SettleDialog({ side, differences, onClose }: Choice & { onClose: () => void }): VNode {
  const node = useNode()
  const paths = differences.map(({ path }) => path)
  const action = side === 'initial' ? "Take Git's value" : 'Keep the running value'
  return (
    <Confirmation
      title={`${action} on ${node.row.name}?`}
      action={action}
      act={() => node.client(plcService).settleDifferences({ side, paths })}
      onClose={onClose}
    >
      <p>
        {side === 'initial'
          ? `${formatList(differences.map(({ path, initial }) => `${path} becomes ${initial}`))} at once.`
          : `${formatList(paths)} will no longer be listed.`}
      </p>
    </Confirmation>
  )
}

/** Whoever reads Git believes that the machine runs on these initial values, so it shows on every tab. */
export function DifferencesNotice(): VNode | null {
  const { status, row } = useNode()
  const [choice, setChoice] = useState<Choice>()
  const differences = (status.value ?? row.plc)?.differences
  if (!differences?.length) return null
  return (
    <Notice tone="warn">
      <strong>These values differ from Git.</strong> Their initial value has changed, and the running one was kept.
      <ul class="differences" tabIndex={0}>
        {differences.map((difference) => {
          const { path, value, initial } = difference
          const choose = (side: Choice['side']): void => setChoice({ side, differences: [difference] })
          return (
            <li key={path}>
              <span>
                <strong>{path}</strong> is <code>{value}</code>, and Git says <code>{initial}</code>
              </span>
              <ActionButton label={`Take Git's value for ${path}`} onClick={() => choose('initial')}>
                Take…
              </ActionButton>
              <ActionButton label={`Keep the running value of ${path}`} onClick={() => choose('running')}>
                Keep…
              </ActionButton>
            </li>
          )
        })}
      </ul>
      {differences.length > 1 && (
        <div class="tools">
          <ActionButton onClick={() => setChoice({ side: 'initial', differences })}>Take all…</ActionButton>
        </div>
      )}
      {choice && <SettleDialog {...choice} onClose={() => setChoice(undefined)} />}
    </Notice>
  )
}
