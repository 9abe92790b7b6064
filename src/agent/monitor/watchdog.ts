import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { agentService } from '../../protocol/services/agent.ts'
import type { HostContext } from '../../runtime/host-context.ts'

/** Each process stops in good order, so outputs take their safe values and retained ports are saved. */
export async function restartRuntime(context: HostContext): Promise<void> {
  const agent = context.client(agentService)
  await agent.restart({ host: 'plc' })
  await agent.restart({ host: 'sandbox' })
}

/** An orderly reboot, in which the init system stops the agent and the agent the PLC. */
export async function rebootHost(): Promise<void> {
  await promisify(execFile)('reboot')
}
