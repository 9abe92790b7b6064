import { rmSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { partKey } from '../protocol/part.ts'
import { controlPart, controlPartName } from '../protocol/parts/control.ts'
import type { NodeReport } from '../protocol/report.ts'
import { agentService, type GatewayPorts, uninstallService } from '../protocol/services/agent.ts'
import { contentHash } from '../resources/content-hash.ts'
import { productVersion } from '../resources/product-version.ts'
import { router } from '../rpc/dispatcher.ts'
import type { HostContext, NodeOptions } from '../runtime/host-context.ts'
import { blobFolder, createHost } from '../runtime/host.ts'
import { runFolder } from '../runtime/local-sockets.ts'
import { recordProcess } from '../runtime/process-record.ts'
import { lockFolder } from '../storage/folder-lock.ts'
import { keepSpareRoom, makeRoom } from '../storage/spare-room.ts'
import { versionedFile } from '../storage/versioned-file.ts'
import * as plugins from './generated/plugins.ts'
import { reserveFileOf } from './monitor/reserve-file.ts'
import type { NodeAgent } from './node-agent.ts'
import { BlobStore } from './plan/blob-store.ts'
import { PlanIntake } from './plan/plan-intake.ts'
import { PlanStore } from './plan/plan-store.ts'
import { Reconciler } from './plan/reconciler.ts'
import { attach } from './supervision/attachment.ts'
import { PlcGuard } from './supervision/plc-guard.ts'
import { Supervisor } from './supervision/supervisor.ts'

const refillEveryMs = 10_000

/** Tells listeners of the report once for each burst of changes, and only if it differs. */
function reportFeed(current: () => NodeReport): { changed: () => void; onReport: NodeAgent['onReport'] } {
  const listeners = new Set<(report: NodeReport) => void>()
  let last: NodeReport | undefined
  let pending: NodeJS.Immediate | undefined
  function publish(): void {
    pending = undefined
    const report = current()
    if (isDeepStrictEqual(report, last)) return
    last = report
    for (const listener of listeners) listener(report)
  }
  return {
    changed: () => void (pending ??= setImmediate(publish)),
    onReport(listener) {
      listeners.add(listener)
      return () => void listeners.delete(listener)
    },
  }
}

function openStore(context: HostContext): PlanStore {
  const { store, setAside } = PlanStore.open(context.options.dataDir)
  context.onClose(() => store.close())
  if (setAside) {
    const message = `the stored plan was damaged and is set aside as ${setAside}; the node fetches its plan again`
    context.log.warn({ file: setAside }, 'the stored plan was damaged and is set aside')
    context.notify({ name: 'Arp.Agent.StoredPlanDamaged', sender: 'Arp.Agent', severity: 'Warning', message })
    context.setFacts('plan-store', {
      conditions: [{ type: 'StoredPlanDamaged', status: 'True', reason: 'SetAside', message }],
    })
  }
  return store
}

/** Starts or adopts the two child processes. Answers the gateway's ports, and the means to stop both. */
async function superviseChildren(
  context: HostContext,
  reconciler: Reconciler,
  guard: PlcGuard,
  hostStarted: () => Promise<void>,
): Promise<{ ports: GatewayPorts; stop: () => Promise<void> }> {
  const { options } = context
  const portsFile = versionedFile<GatewayPorts>(join(runFolder(options.dataDir), 'ports.json'))
  let ports: GatewayPorts | undefined
  // Only another release is worth stopping a PLC for; the sandbox also follows changed flags.
  const plcLaunchId = contentHash([productVersion, options.name, options.namespace])
  const children = {
    plc: new Supervisor(context, 'plc', reconciler, () => ({ options, launchId: plcLaunchId }), guard),
    sandbox: new Supervisor(context, 'sandbox', reconciler, () => ({
      options: { ...options, ...ports },
      launchId: contentHash([productVersion, options]),
    })),
  }
  context.serve(agentService, {
    async listening(chosen) {
      ports = chosen
      await portsFile
        .write(chosen)
        .catch((error: unknown) => context.log.warn({ err: error }, 'the ports cannot be stored'))
    },
    ports: () => ({ httpPort: options.httpPort, httpsPort: options.httpsPort, ...ports }),
    health: (_none, { signal }) => guard.watchHealth(signal),
    restart: ({ host }) => children[host].restart(),
  })
  await hostStarted()

  const both = [children.sandbox, children.plc]
  const failed = (await Promise.allSettled(both.map((child) => child.start()))).find(
    ({ status }) => status === 'rejected',
  )
  if (failed?.status === 'rejected') {
    // An agent that cannot start leaves running what it found running.
    await Promise.all(both.map(async (child) => (child.adopted ? child.release() : child.stop())))
    throw failed.reason
  }
  ports ??= await portsFile.read().catch(() => undefined)
  return {
    ports: ports ?? options,
    async stop() {
      for (const child of both) await child.stop()
    },
  }
}

/** Runs a node from its stored plan. It needs no operator; a link to one is added from outside. */
export async function startAgent(given: NodeOptions): Promise<NodeAgent> {
  const options = { ...given, dataDir: resolve(given.dataDir) }
  const unlock = lockFolder(options.dataDir)
  if (makeRoom(options.dataDir, 'start')) rmSync(reserveFileOf(options.dataDir), { force: true })
  const host = createHost('agent', options, plugins)
  recordProcess(options.dataDir, 'agent')
  const { context } = host
  const closing = new AbortController()
  context.onClose(unlock)
  context.onClose(() => closing.abort())
  try {
    const store = openStore(context)
    const intake = new PlanIntake(store, new BlobStore(blobFolder(options.dataDir)))
    const feed = reportFeed(() => reconciler.report())
    const reconciler: Reconciler = new Reconciler(context, store, {
      changed: feed.changed,
      settled: () => intake.sweep(),
    })
    context.serve(uninstallService, { giveUp: ({ key }) => reconciler.giveUp(key) })
    const controlKey = partKey({ kind: controlPart.kind, name: controlPartName })
    const guard = new PlcGuard(context, () => reconciler.versionsInUse(controlKey))
    const children = await superviseChildren(context, reconciler, guard, () => host.start())
    await attach(context, 'agent', reconciler, closing.signal)
    reconciler.start()
    keepSpareRoom(options.dataDir)
    const refilling = setInterval(() => keepSpareRoom(options.dataDir), refillEveryMs).unref()
    context.onClose(() => clearInterval(refilling))
    return {
      context,
      ports: { httpPort: children.ports.httpPort, httpsPort: children.ports.httpsPort },
      async accept(plan, source) {
        if (await intake.store(plan, source)) reconciler.planChanged()
      },
      stock: (plan, source) => intake.stock(plan, source),
      async setSettings(settings, source, how) {
        if (await intake.storeSettings(settings, source, how)) reconciler.planChanged()
      },
      restrict(limits) {
        if (store.restrict(limits)) reconciler.planChanged()
      },
      restricted: (kept) => store.restricted(kept),
      plan: () => store.plan,
      keep: (plans, how) => store.keep(plans, how),
      report: () => reconciler.report(),
      onReport: feed.onReport,
      remote: router((request) => [host.anyHost, { ...request, granted: request.granted ?? 'read' }]),
      async close() {
        reconciler.stop()
        await children.stop()
        await host.close()
      },
    }
  } catch (error) {
    await host.close()
    throw error
  }
}
