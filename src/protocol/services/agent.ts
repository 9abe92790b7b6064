import { call, defineService } from '../service.ts'

export interface GatewayPorts {
  httpPort: number
  httpsPort: number
}

export const agentService = defineService('agent', 'agent', {
  /** The gateway listens. A restarted sandbox process is given the same ports. */
  listening: call<GatewayPorts, void>(),
  ports: call<void, GatewayPorts>(),
  /** Stops a process in good order, starts it again and applies its parts. Resolves once it has stopped. */
  restart: call<{ host: 'plc' | 'sandbox' }, void>(),
})
