import type { HostContext } from '../../runtime/host-context.ts'
import { dataRoutes } from '../../runtime/http/data-routes.ts'
import { gateway } from '../gateway/gateway.ts'

export default async function forwardDataRoutes(context: HostContext): Promise<void> {
  const front = await context.use(gateway)
  for (const route of Object.values(dataRoutes)) front.forward(route)
}
