import type { GatewayRoute } from '../gateway-route.ts'
import { call, defineService } from '../service.ts'

export const gatewayService = defineService('gateway', 'sandbox', {
  /** Every route that is mounted now. */
  routes: call<void, GatewayRoute[]>(),
})
