import { rights } from '../../protocol/access/roles.ts'
import { alarmsService } from '../../protocol/services/alarms.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { requirePermission } from '../../runtime/http/authorization.ts'
import { dataRoutes } from '../../runtime/http/data-routes.ts'
import { pathSegments } from '../../runtime/http/exchange.ts'
import { forwardedRoutes } from '../../runtime/http/forwarded-routes.ts'
import { HttpError, methodNotAllowed } from '../../runtime/http/http-error.ts'
import { sendJson } from '../../runtime/http/respond.ts'
import { alarms } from '../alarms/alarm-table.ts'

export default async function serveAlarms(context: HostContext): Promise<void> {
  const [table, routes] = await Promise.all([context.use(alarms), context.use(forwardedRoutes)])
  context.serve(alarmsService, {
    list: () => table.list(),
    acknowledge: ({ id }, { user }) => table.acknowledge(id, user),
    confirm: ({ id }, { user }) => table.confirm(id, user),
  })
  routes.serve(dataRoutes.alarms, ({ request, response, path, caller }) => {
    const [id, action, ...more] = pathSegments(path)
    const method = id === undefined ? 'GET' : 'POST'
    if (id !== undefined && (more.length > 0 || (action !== 'acknowledge' && action !== 'confirm'))) {
      throw new HttpError(404, 'there are /v1/alarms, /v1/alarms/{id}/acknowledge and /v1/alarms/{id}/confirm')
    }
    if (request.method !== method) throw methodNotAllowed([method])
    if (id === undefined) return sendJson(response, 200, { alarms: table.list() })
    requirePermission(caller, rights.acknowledgeAlarms)
    sendJson(
      response,
      200,
      action === 'confirm' ? table.confirm(id, caller?.name) : table.acknowledge(id, caller?.name),
    )
  })
}
