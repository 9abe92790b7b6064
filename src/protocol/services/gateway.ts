import { call } from '../../rpc/service.ts'
import { defineService } from '../define-service.ts'
import type { GatewayRoute } from './gateway-route.ts'

export const gatewayService = defineService('gateway', 'sandbox', {
  /** Every route that is mounted now. */
  routes: call<void, GatewayRoute[]>(),
})
