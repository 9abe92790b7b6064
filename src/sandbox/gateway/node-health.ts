import { pause } from '../../pacing/backoff.ts'
import { agentService, type NodeHealth } from '../../protocol/services/agent.ts'
import type { HostContext } from '../../runtime/host-context.ts'

const retryMs = 250

/** What the agent last said. It is kept here, so that a route which needs no login costs the agent nothing. */
export function followHealth(context: HostContext): () => NodeHealth {
  const closing = new AbortController()
  const { signal } = closing
  let health: NodeHealth = {}
  async function follow(): Promise<void> {
    for await (const each of context.client(agentService).health(undefined, { signal })) health = each
  }
  async function keepFollowing(): Promise<void> {
    for (; !signal.aborted; await pause(retryMs, signal)) await follow().catch(() => undefined)
  }
  context.onClose(() => closing.abort())
  void keepFollowing()
  return () => health
}
