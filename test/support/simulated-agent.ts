import { askHub, dialHub, fetchAuthority, type HubTarget } from '../../src/network/hub-client.ts'
import { createRequest } from '../../src/pki/issue.ts'
import { hubPaths, parseJoinToken } from '../../src/protocol/hub-protocol.ts'
import { hashesOf, type Plan } from '../../src/protocol/plan.ts'
import { hubService } from '../../src/protocol/services/hub.ts'
import { clientOf } from '../../src/rpc/dispatcher.ts'
import type { RpcPeer } from '../../src/rpc/peer.ts'

export const simulatedHello = { agentVersion: 'simulated', capacity: { cpus: 1, memoryMb: 512, architecture: 'x64' } }

/** Spends a join token, with a new key unless one is given. */
export async function enrol(url: string, token: string, keyed?: { key: string; request: string }): Promise<HubTarget> {
  const { key, request } = keyed ?? (await createRequest('node'))
  const ca = await fetchAuthority(url, parseJoinToken(token).fingerprint)
  return { url, ca, key, cert: await askHub({ url, ca }, hubPaths.enrol, { token, request }) }
}

/** Speaks the real protocol over its own mutual TLS, and fetches what it lacks, but stores and runs nothing. */
export class SimulatedAgent {
  plan?: Plan
  peer: RpcPeer
  hub: ReturnType<typeof clientOf<typeof hubService.methods>>

  static async connect(target: HubTarget) {
    const agent = new SimulatedAgent()
    agent.peer = await dialHub(target, hubPaths.agent)
    agent.hub = clientOf(hubService, agent.peer)
    await agent.hub.hello(simulatedHello)
    await agent.hub.report({ parts: [] })
    agent.#follow().catch(() => undefined)
    return agent
  }

  async #follow() {
    for await (const text of this.hub.directives(undefined)) {
      const { plan } = JSON.parse(text)
      if (plan) await this.#take(plan).catch(() => undefined)
    }
  }

  /** It reports twice, as a real agent does: once the plan is stored, and once it runs. */
  async #take(plan: Plan) {
    const held = new Set(this.plan && hashesOf(this.plan))
    const hashes = hashesOf(plan).filter((hash) => !held.has(hash))
    const fetched = hashes.length > 0 ? await this.hub.parts({ hashes }) : []
    this.plan = plan
    const parts = fetched.map(({ kind, name, hash }) => ({
      kind,
      name,
      hash,
      state: 'Applying' as const,
      findings: [],
    }))
    if (parts.length > 0) this.hub.report({ planHash: plan.hash, parts }).catch(() => undefined)
    await this.hub.report({ planHash: plan.hash, parts: [] })
  }

  [Symbol.dispose]() {
    this.peer.close()
  }
}
