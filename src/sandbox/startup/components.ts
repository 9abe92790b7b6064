import type { HostContext } from '../../runtime/host-context.ts'
import { componentRegistry } from '../components/component-registry.ts'
import { componentRoute } from '../components/component-routes.ts'
import { gateway } from '../gateway/gateway.ts'

export default async function serveComponents(context: HostContext): Promise<void> {
  const [front, registry] = await Promise.all([context.use(gateway), context.use(componentRegistry)])
  front.mount({ prefix: '/v4/system/component', access: 'authenticated' }, componentRoute(registry))
}
