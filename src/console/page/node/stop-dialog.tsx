import type { VNode } from 'preact'
import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import { plcService, type UndeliveredOutput } from '../../../protocol/services/plc.ts'
import { Notice } from '../parts/basics.tsx'
import { Confirmation } from '../parts/confirmation.tsx'
import { UndeliveredList } from './attention.tsx'
import { useNode } from './node-context.ts'

function UnsafeStop({ outputs, onClose }: { outputs: UndeliveredOutput[]; onClose: () => void }): VNode {
  const dialog = useRef<HTMLDialogElement>(null)
  useLayoutEffect(() => dialog.current?.showModal(), [])
  const title = 'The PLC has stopped, but the machine may not have'
  return (
    <dialog ref={dialog} role="alertdialog" aria-label={title} onClose={onClose}>
      <form method="dialog">
        <h2>{title}</h2>
        <Notice tone="bad">
          The devices have not confirmed the safe values of these outputs:
          <UndeliveredList outputs={outputs} />
        </Notice>
        <p>The node keeps trying. Make the machine safe by other means before anyone goes near it.</p>
        <footer>
          <button>Close</button>
        </footer>
      </form>
    </dialog>
  )
}

/** Asks first, and afterwards names each output that the stop has not reached. */
export function StopDialog({ onClose }: { onClose: () => void }): VNode {
  const node = useNode()
  const [undelivered, setUndelivered] = useState<UndeliveredOutput[]>([])
  // The confirmation closes itself before the next drawing, so its handler cannot go by the state.
  const hasMoreToTell = useRef(false)
  async function stop(): Promise<void> {
    const { undelivered: outputs = [] } = await node.client(plcService).stop(undefined)
    hasMoreToTell.current = outputs.length > 0
    setUndelivered(outputs)
  }
  if (undelivered.length > 0) return <UnsafeStop outputs={undelivered} onClose={onClose} />
  return (
    <Confirmation
      title={`Stop the PLC of ${node.row.name}?`}
      action="Stop the PLC"
      act={stop}
      onClose={() => hasMoreToTell.current || onClose()}
    >
      <p>Every task stops, and the outputs go to their safe values. This is not an emergency stop.</p>
    </Confirmation>
  )
}
