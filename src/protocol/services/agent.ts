import * as z from 'zod/mini'
import { call, stream } from '../../rpc/service.ts'
import { defineService } from '../define-service.ts'

export interface GatewayPorts {
  httpPort: number
  httpsPort: number
}

export interface NodeHealth {
  /** The PLC process is gone or not yet restored; or it was frozen, and that fault has not ended. */
  plc?: 'ProcessDown' | 'ProcessFrozen'
}

export const agentService = defineService('agent', 'agent', {
  /** The gateway listens. A restarted sandbox process is given the same ports. */
  listening: call<GatewayPorts, void>(),
  ports: call<void, GatewayPorts>(),
  /** The present state, and then each change. */
  health: stream<void, NodeHealth>(),
  /** Stops a process in good order, starts it again and applies its parts. Resolves once it has stopped. */
  restart: call<{ host: 'plc' | 'sandbox' }, void>(),
})

export const uninstallService = defineService('uninstall', 'agent', {
  /** Stops trying to uninstall a part, and removes what is left of it. Answers whether anything was still due. */
  giveUp: call<{ key: string }, boolean>('write', z.object({ key: z.string().check(z.maxLength(400)) })),
})
