import { createServer } from 'node:http'
import { collectDefaultMetrics, Registry } from 'prom-client'
import { WebConsole } from '../../console/web-console.ts'
import { KubeClient } from '../../kube/client.ts'
import { readGauge } from '../../metrics/read-metrics.ts'
import { authorityOf, listen } from '../../network/listen.ts'
import { FrontDoor } from '../../operator/hub/front-door.ts'
import { LeaderElection } from '../../operator/leader-election.ts'
import { startOperator } from '../../operator/operator.ts'
import { Readiness } from '../../operator/readiness.ts'
import { UserError } from '../../resources/error-message.ts'
import { group } from '../../resources/resource.ts'
import { createLogger } from '../../runtime/logger.ts'
import { type ServerFlags, shutdownSignal, writeEndpoints } from '../server-options.ts'
import { apiListener } from '../up/api-listener.ts'

export interface OperatorFlags extends ServerFlags {
  kubeconfig?: string
  namespace?: string
  watchNamespace?: string[]
  listen: string
  hubUrl?: string
  replicaAddress?: string
  hubPort: number
  apiPort: number
  httpPort: number
  offlineAfter: number
  leaseDuration: number
  certificateLifetime: number
  watchSilence: number
}

const addressKeys = { hub: `${group}/hub-address`, console: `${group}/console-address` }

async function serveProbes(
  flags: OperatorFlags,
  metrics: Registry,
  readiness: Readiness,
  stack: AsyncDisposableStack,
): Promise<number> {
  const server = createServer(({ url }, response) => {
    if (url === '/metrics')
      void metrics.metrics().then((text) => response.setHeader('content-type', metrics.contentType).end(text))
    else if (url === '/readyz') {
      const { isReady, text } = readiness.report()
      response.writeHead(isReady ? 200 : 503, { 'content-type': 'text/plain; charset=utf-8' }).end(text)
    } else response.writeHead(url === '/healthz' ? 200 : 404).end()
  })
  stack.defer(() => server.close().closeAllConnections())
  return listen(server, flags.httpPort, flags.listen, '--http-port')
}

/** One replica. It ends with an error when it loses the lead, so that it starts again with nothing stale. */
export async function runOperator(flags: OperatorFlags): Promise<void> {
  const shutdown = shutdownSignal()
  const log = createLogger('operator', flags.logLevel)
  await using stack = new AsyncDisposableStack()
  const client = stack.use(
    await KubeClient.connect(flags.kubeconfig ? { file: flags.kubeconfig } : { inCluster: true }),
  )
  const namespace = flags.namespace ?? client.namespace
  const metrics = new Registry()
  let leads = false
  collectDefaultMetrics({ register: metrics })
  readGauge(metrics, 'edgewright_operator_leader', 'Whether this replica leads.', () => [[{}, Number(leads)]])

  const stopping = stack.adopt(new AbortController(), (controller) => controller.abort())
  const readiness = new Readiness(client, flags.watchNamespace ?? [], stopping.signal)
  readiness.registerMetrics(metrics)

  const doors = { hub: new FrontDoor(), console: new FrontDoor() }
  stack.defer(() => Object.values(doors).forEach((door) => door.close()))
  const hubPort = await doors.hub.listen(flags.hubPort, flags.listen, '--hub-port')
  const apiPort = await doors.console.listen(flags.apiPort, flags.listen, '--api-port')
  const httpPort = await serveProbes(flags, metrics, readiness, stack)
  const here = (port: number): string => authorityOf(flags.replicaAddress ?? flags.listen, port)
  const hubUrl = flags.hubUrl ?? `https://${here(hubPort)}`
  await writeEndpoints(flags.dataDir, {
    api: `https://${here(apiPort)}`,
    hub: `https://${here(hubPort)}`,
    http: `http://${here(httpPort)}`,
  })

  const annotations = { [addressKeys.hub]: here(hubPort), [addressKeys.console]: here(apiPort) }
  function forwardTo(leader: Record<string, string>): void {
    for (const name of ['hub', 'console'] as const) {
      // After a restart the lease may still name this very address.
      const address =
        leader[addressKeys[name]] === annotations[addressKeys[name]] ? undefined : leader[addressKeys[name]]
      if (doors[name].forwardTo !== address) doors[name].dropConnections()
      doors[name].forwardTo = address
    }
  }
  const election = new LeaderElection(client, {
    namespace,
    leaseMs: flags.leaseDuration,
    annotations,
    log,
    onLeader: forwardTo,
  })
  await election.acquire(shutdown)
  stack.defer(() => election.release())
  if (shutdown.aborted) return
  leads = true
  forwardTo({})
  log.info('this replica leads')

  // The operator stops before the lease is given up.
  stack.defer(() => stopping.abort())
  const held = election.hold(AbortSignal.any([shutdown, stopping.signal]))
  const operator = await Promise.race([
    held,
    startOperator({
      client,
      namespace,
      namespaces: flags.watchNamespace,
      hubUrl,
      embedded: false,
      offlineAfterMs: flags.offlineAfter,
      certificateLifetimeMs: flags.certificateLifetime,
      watchSilenceMs: flags.watchSilence,
      log,
      metrics,
      readiness,
      signal: stopping.signal,
    }),
  ])
  if (operator) {
    const page = new WebConsole({ operator, client, log })
    doors.hub.serve = (socket) => operator.hub.accept(socket)
    doors.console.serve = apiListener(operator.identity, undefined, Promise.resolve(page))
  }
  await held
  if (!shutdown.aborted)
    throw new UserError('this replica could not renew its lease, and stops so that another can lead')
}
