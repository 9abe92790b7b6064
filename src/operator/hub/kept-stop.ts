import { setTimeout as delay } from 'node:timers/promises'
import { addressOf } from '../../kube/api-object.ts'
import { type PlcStatus, plcService } from '../../protocol/services/plc.ts'
import { CodedError } from '../../resources/coded-error.ts'
import { clientOf } from '../../rpc/dispatcher.ts'
import type { RpcPeer } from '../../rpc/peer.ts'
import type { OperatorContext } from '../operator-context.ts'
import type { EdgeNode } from './join-tokens.ts'

const answerWithinMs = 10_000

/** Waits for a PLC process that is being started again. */
async function plcStatusOf(peer: RpcPeer): Promise<PlcStatus | undefined> {
  for (const signal = AbortSignal.timeout(answerWithinMs); !signal.aborted; await delay(200)) {
    try {
      return await clientOf(plcService, peer).status(undefined, { signal })
    } catch (error) {
      if (!(error instanceof CodedError && error.code === 'Unavailable')) return undefined
    }
  }
  return undefined
}

/**
 * An EdgeNode that was restored or made anew may be older than its node's stop, and the node would take its `Running`
 * for an order to start. So the stop is written into it before the node gets a plan.
 */
export async function keepStop(node: EdgeNode, peer: RpcPeer, context: OperatorContext): Promise<void> {
  if (node.status?.agentVersion || node.spec?.plc?.state === 'Stopped') return
  const status = await plcStatusOf(peer)
  if ((status?.declaredState ?? status?.state) !== 'Stopped') return
  const { client, cache, events } = context
  cache.absorb(await client.patch(addressOf(node), 'merge', { spec: { plc: { state: 'Stopped' } } }))
  const message = `its PLC was stopped before this EdgeNode was made, and stays so; "edgewright plc start --node ${node.metadata.name}" starts it`
  void events.record(node, 'Warning', 'StopKept', message)
}
