import { notificationArchivesService } from '../../protocol/services/notification-archives.ts'
import { productVersion } from '../../resources/product-version.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { dataRoutes } from '../../runtime/http/data-routes.ts'
import { forwardedRoutes } from '../../runtime/http/forwarded-routes.ts'
import { archives } from '../notifications/archives.ts'
import { watchNetwork } from '../notifications/network-watch.ts'
import { notificationRoutes } from '../notifications/notification-routes.ts'

export default async function startNotifications(context: HostContext): Promise<void> {
  const all = await context.use(archives)
  context.serve(notificationArchivesService, {
    list: () => all.list(),
    query: (query) => all.query(query, 'ordinary'),
    audit: (query) => all.query(query, 'both'),
  })
  const routes = await context.use(forwardedRoutes)
  routes.serve(dataRoutes.notifications, notificationRoutes(all))
  watchNetwork(context)
  context.notify({
    name: 'Arp.System.Acf.SystemManager.Startup',
    sender: 'SystemManager',
    severity: 'Info',
    message: `System startup, Edgewright ${productVersion}`,
    payload: { version: productVersion },
  })
}
