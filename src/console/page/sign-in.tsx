import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { CodedError } from '../../resources/coded-error.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { capitalised } from './format.ts'
import { Notice } from './parts/basics.tsx'
import { connection } from './state/connection.ts'

export function SignIn({ refusal: earlier }: { refusal?: string }): VNode {
  const [token, setToken] = useState('')
  const [refusal, setRefusal] = useState(earlier)
  const [busy, setBusy] = useState(false)

  function submit(event: Event): void {
    event.preventDefault()
    setBusy(true)
    connection
      .signIn(token.trim().replace(/^Bearer /, ''))
      .catch((error: unknown) =>
        setRefusal(
          error instanceof CodedError && error.code === 'Invalid' ? 'this is not a token' : errorMessage(error),
        ),
      )
      .finally(() => setBusy(false))
  }

  return (
    <main class="sign-in">
      <form class="card" onSubmit={submit}>
        <img src="icon.svg" alt="" width={44} height={44} />
        <h1>Sign in to Edgewright</h1>
        {refusal && <Notice tone="bad">{capitalised(refusal)}.</Notice>}
        <label>
          Kubernetes token
          <input
            type="password"
            autocomplete="off"
            required
            autofocus
            value={token}
            onInput={(event) => setToken(event.currentTarget.value)}
          />
        </label>
        <button class="primary" disabled={busy}>
          Sign in
        </button>
        <p class="hint">
          On a cluster, <code>kubectl create token ACCOUNT</code> prints a token, and you act with its rights. Beside{' '}
          <code>edgewright up</code>, <code>edgewright console</code> prints a new link.
        </p>
      </form>
    </main>
  )
}
