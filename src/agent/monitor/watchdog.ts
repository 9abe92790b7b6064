import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { agentService } from '../../protocol/services/agent.ts'
import { plcService } from '../../protocol/services/plc.ts'
import type { HostContext } from '../../runtime/host-context.ts'

const haltWithinMs = 5000

/** Outputs take their safe values and retained ports are saved. A PLC that does not answer is ended by its restart. */
export async function haltPlc(context: HostContext, message: string): Promise<void> {
  await context
    .client(plcService)
    .halt({ message }, { signal: AbortSignal.timeout(haltWithinMs) })
    .catch((error: unknown) => context.log.warn({ err: error }, 'the PLC could not be halted'))
}
export async function restartRuntime(context: HostContext): Promise<void> {
  const agent = context.client(agentService)
  await agent.restart({ host: 'plc' })
  await agent.restart({ host: 'sandbox' })
}

/** An orderly one, in which the init system stops the agent. */
export async function rebootHost(): Promise<void> {
  await promisify(execFile)('reboot')
}
