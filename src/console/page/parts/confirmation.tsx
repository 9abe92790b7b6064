import type { ComponentChildren, VNode } from 'preact'
import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import { errorMessage } from '../../../resources/error-message.ts'
import { connection } from '../state/connection.ts'
import { useObserved } from '../state/observable.ts'
import { Notice } from './basics.tsx'

interface ConfirmationProps {
  title: string
  /** The words on the button that does it. */
  action: string
  act: () => Promise<unknown>
  onClose: () => void
  children: ComponentChildren
}

/** Stands before every change to a running machine. A refusal stays in the dialog. */
export function Confirmation({ title, action, act, onClose, children }: ConfirmationProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null)
  const [busy, setBusy] = useState(false)
  const [refusal, setRefusal] = useState<string>()
  const { user } = useObserved(connection.state)
  useLayoutEffect(() => dialog.current?.showModal(), [])

  function submit(event: Event): void {
    event.preventDefault()
    setBusy(true)
    act()
      .then(() => dialog.current?.close())
      .catch((error: unknown) => setRefusal(errorMessage(error)))
      .finally(() => setBusy(false))
  }

  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose}>
      <form onSubmit={submit}>
        <h2>{title}</h2>
        {children}
        <p class="hint">The node records this under the name {user}.</p>
        {refusal && <Notice tone="bad">{refusal}</Notice>}
        <footer>
          <button type="button" onClick={() => dialog.current?.close()}>
            Cancel
          </button>
          <button class="danger" disabled={busy}>
            {action}
          </button>
        </footer>
      </form>
    </dialog>
  )
}
