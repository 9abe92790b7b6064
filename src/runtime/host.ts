import { join } from 'node:path'
import { Registry } from '../metrics/prometheus.ts'
import { hostNames, type HostName } from '../protocol/part.ts'
import { hostService } from '../protocol/services/host.ts'
import { notificationsService } from '../protocol/services/notifications.ts'
import { CodedError } from '../resources/coded-error.ts'
import { clientOf, router, ServiceTable, type Dispatcher } from '../rpc/dispatcher.ts'
import { DriverTable, type DriverLoaders } from './driver-table.ts'
import type { Feature, HostContext, NodeOptions } from './host-context.ts'
import { LocalSockets } from './local-sockets.ts'
import { createLogger } from './logger.ts'
import { notificationOutbox } from './notifications/notification-outbox.ts'
import { releaseMemory } from './release-memory.ts'
import { StatusBoard } from './status-board.ts'

export interface Plugins {
  startup: Feature[]
  drivers: DriverLoaders
}

/** One process of a node. */
export interface Host {
  context: HostContext
  /** Sends a request to whichever process it names. */
  anyHost: Dispatcher
  /** Runs the startup features, and then lets the other processes in. */
  start(): Promise<void>
  close(): Promise<void>
}

const metricsTimeoutMs = 3000
const settledAfterMs = 15_000

export function blobFolder(dataDir: string): string {
  return join(dataDir, 'blobs')
}

async function gatherMetrics(context: HostContext): Promise<string> {
  const signal = AbortSignal.timeout(metricsTimeoutMs)
  const texts = hostNames.map((host) =>
    context
      .client(hostService(host))
      .metrics(undefined, { signal })
      .catch(() => ''),
  )
  return `${(await Promise.all(texts)).join('\n').trim()}\n`
}

/** `launchId` lets a restarted agent tell whether it would have started this process in the same way. */
export function createHost(host: HostName, options: NodeOptions, plugins: Plugins, launchId = ''): Host {
  const services = new ServiceTable()
  const sockets = new LocalSockets(options.dataDir)
  const board = new StatusBoard()
  const features = new Map<Feature, Promise<unknown>>()
  const closers: (() => unknown)[] = []
  let isRestoring = true

  const anyHost = router(async (request) => {
    const target = hostNames.find((name) => name === request.host)
    if (!target) throw new CodedError('NotFound', `a node has no process "${request.host}"`)
    return [target === host ? services : await sockets.reach(target), request]
  })
  const send = notificationOutbox(clientOf(notificationsService, anyHost).send)

  const context: HostContext = {
    host,
    options,
    log: createLogger(host, options.logLevel, options.embedded ? 'text' : 'json'),
    metrics: new Registry(),
    use<T>(feature: Feature<T>): Promise<T> {
      if (!features.has(feature)) {
        const started = Promise.try(feature, context)
        features.set(feature, started)
        started.catch(() => features.delete(feature))
      }
      return features.get(feature) as Promise<T>
    },
    isRestoring: () => isRestoring,
    onClose: (close) => void closers.push(close),
    serve: (service, handlers) => void services.serve(service, handlers),
    client: (service) => clientOf(service, anyHost),
    setFacts: (source, facts) => board.setFacts(source, facts),
    notify: (notification) => send({ timestamp: Date.now(), ...notification }),
    gatherMetrics: () => gatherMetrics(context),
    blobPath: (hash) => join(blobFolder(options.dataDir), hash),
  }

  const drivers = new DriverTable(context, plugins.drivers, board)
  services.serve(hostService(host), {
    describe: () => ({ pid: process.pid, launchId, running: [...drivers.running.values()] }),
    step: async ({ step, part }) => ({ failure: await drivers.step(step, part), status: board.current }),
    abandon: ({ key }) => drivers.abandon(key),
    giveUp: (part) => drivers.giveUp(part),
    status: (_none, { signal }) => board.watch(signal),
    metrics: () => context.metrics.metrics(),
    ping: () => undefined,
    restored: () => void (isRestoring = false),
  })

  return {
    context,
    anyHost,
    async start() {
      const results = await Promise.allSettled(plugins.startup.map((feature) => context.use(feature)))
      const failed = results.find((result) => result.status === 'rejected')
      if (failed) throw failed.reason
      await sockets.listen(host, services)
      setTimeout(releaseMemory, settledAfterMs).unref()
    },
    async close() {
      for (let close = closers.pop(); close; close = closers.pop()) {
        await Promise.try(close).catch((error: unknown) =>
          context.log.error({ err: error }, 'a step of the shutdown failed'),
        )
      }
      sockets.close()
    },
  }
}
