import { authorityOf } from '../../network/listen.ts'
import type { GatewayPorts } from '../../protocol/services/agent.ts'
import { functionsService } from '../../protocol/services/functions.ts'
import { callers } from '../../runtime/access/callers.ts'
import type { Feature, NodeOptions } from '../../runtime/host-context.ts'
import { uploads } from '../bodies/uploads.ts'
import { functionRegistry, publicPrefix } from '../functions/function-registry.ts'
import { authenticatedRoute, publicRoute } from '../functions/function-routes.ts'
import { gateway } from '../gateway/gateway.ts'

function originOf({ embedded, listenAddress }: NodeOptions, { httpPort, httpsPort }: GatewayPorts): string {
  return embedded ? `http://127.0.0.1:${httpPort}` : `https://${authorityOf(listenAddress, httpsPort)}`
}

const serveFunctions: Feature<void> = async (context) => {
  const [front, registry, files] = await Promise.all([
    context.use(gateway),
    context.use(functionRegistry),
    context.use(uploads),
  ])
  front.mount({ prefix: '/v1/system/function/run', access: 'authenticated' }, authenticatedRoute(registry, files))
  front.mount({ prefix: publicPrefix, access: 'public' }, publicRoute(registry, files, await context.use(callers)))
  context.serve(functionsService, {
    signUrl: ({ ref, environment, lifetimeMs }) => ({
      origin: originOf(context.options, front.ports),
      path: registry.signedPath(ref, environment, lifetimeMs),
      resource: registry.get(ref).resource,
    }),
  })
}

export default serveFunctions
