import { rights } from '../../protocol/access/roles.ts'
import type { ForwardedRoute } from '../../protocol/services/gateway-route.ts'

/** Where a node's gateway offers its process values, history, alarms and notifications. */
export const dataRoutes = {
  // These two check credentials themselves, since their clients expect refusals of another shape.
  restData: { prefix: '/_pxc_api', access: 'public', host: 'plc' },
  dictionaries: { prefix: '/ehmi', access: 'public', host: 'plc' },
  history: { prefix: '/v1/history', access: 'authenticated', permission: rights.readHistory, host: 'plc' },
  alarms: { prefix: '/v1/alarms', access: 'authenticated', permission: rights.readAlarms, host: 'plc' },
  notifications: { prefix: '/v1/notifications', access: 'authenticated', host: 'agent' },
} as const satisfies Record<string, ForwardedRoute>
