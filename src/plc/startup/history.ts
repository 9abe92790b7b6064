import { historyService, maxSeriesPoints, type SessionSummary } from '../../protocol/services/history.ts'
import { CodedError } from '../../resources/coded-error.ts'
import type { Client } from '../../rpc/service.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { dataRoutes } from '../../runtime/http/data-routes.ts'
import { pathSegments } from '../../runtime/http/exchange.ts'
import { forwardedRoutes } from '../../runtime/http/forwarded-routes.ts'
import { HttpError, methodNotAllowed } from '../../runtime/http/http-error.ts'
import { QueryParameters } from '../../runtime/http/query-parameters.ts'
import { sendJson } from '../../runtime/http/respond.ts'
import { dataLogger } from '../logger/data-logger.ts'

export default async function serveHistory(context: HostContext): Promise<void> {
  const logger = await context.use(dataLogger)
  const history = (): Client<typeof historyService.methods> => {
    if (!logger.history) throw new CodedError('NotFound', 'this node has no LoggerSession')
    return logger.history
  }
  const sessions = async (): Promise<SessionSummary[]> => (await logger.history?.sessions()) ?? []
  context.serve(historyService, {
    sessions,
    rows: (query, call) => history().rows(query, call),
    series: (query, call) => history().series(query, call),
  })

  const routes = await context.use(forwardedRoutes)
  routes.serve(dataRoutes.history, async ({ request, response, path, query }) => {
    if (request.method !== 'GET') throw methodNotAllowed(['GET'])
    const [session, ...more] = pathSegments(path)
    if (more.length > 0) throw new HttpError(404, 'there are /v1/history and /v1/history/{session}')
    if (session === undefined) return sendJson(response, 200, { sessions: await sessions() })
    const parameters = new QueryParameters(query, ['variables', 'from', 'to', 'maxPoints'])
    const gone = new AbortController()
    response.once('close', () => gone.abort())
    const asked = {
      session,
      variables: parameters.list('variables'),
      from: parameters.time('from'),
      to: parameters.time('to'),
    }
    sendJson(response, 200, {
      series: await history().series(
        { ...asked, maxPoints: parameters.integer('maxPoints', 2, maxSeriesPoints) },
        { signal: gone.signal },
      ),
    })
  })
}
