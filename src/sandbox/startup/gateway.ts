import { rights } from '../../protocol/access/roles.ts'
import { agentService } from '../../protocol/services/agent.ts'
import type { Feature } from '../../runtime/host-context.ts'
import { sendJson, sendText } from '../../runtime/http/respond.ts'
import { gateway } from '../gateway/gateway.ts'
import { followHealth } from '../gateway/node-health.ts'

const startGateway: Feature<void> = async (context) => {
  const front = await context.use(gateway)
  const health = followHealth(context)
  front.mount({ prefix: '/healthz', access: 'public' }, ({ response }) => {
    const { plc } = health()
    return plc ? sendJson(response, 503, { status: 'failing', plc }) : sendJson(response, 200, { status: 'ok' })
  })
  front.mount({ prefix: '/metrics', access: 'authenticated', permission: rights.readMetrics }, async ({ response }) =>
    sendText(response, 200, context.metrics.contentType, await context.gatherMetrics()),
  )
  await context.client(agentService).listening(front.ports)
}

export default startGateway
