import type { HostContext } from '../../runtime/host-context.ts'
import { dataRoutes } from '../../runtime/http/data-routes.ts'
import { forwardedRoutes } from '../../runtime/http/forwarded-routes.ts'
import { restInterface } from '../rest/rest-interface.ts'

export default async function serveRestData(context: HostContext): Promise<void> {
  const [rest, routes] = await Promise.all([context.use(restInterface), context.use(forwardedRoutes)])
  routes.serve(dataRoutes.restData, rest.serveApi)
  routes.serve(dataRoutes.dictionaries, rest.serveDictionaries)
}
