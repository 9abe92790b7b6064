import { totalmem } from 'node:os'
import type { Compilation } from '../../linker/workloads/compile-code.ts'
import { Counter } from '../../metrics/prometheus.ts'
import { defaultLimits } from '../../protocol/parts/sandbox-code.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { formatRef, type ResourceRef } from '../../resources/resource.ts'
import type { Feature, HostContext } from '../../runtime/host-context.ts'
import { basics } from '../extensions/basics.ts'
import { redactor } from '../logs/redaction.ts'
import { workloadLogs } from '../logs/workload-logs.ts'
import type { Extension, Operation, WorkloadSpec } from './extension.ts'
import { GuestBundles } from './guest-bundles.ts'
import { offers } from './offers.ts'
import { Workload } from './workload.ts'

export interface IsolateRuntime {
  /** Prepares a workload. Its isolate starts with `start` or the first call. Whoever loads it closes it. */
  load(spec: WorkloadSpec): Promise<Workload>
  /** For code that arrives at run time. */
  compile(text: string): Promise<Compilation>
  /** Drops the log and the metrics of a resource that has left the node. */
  forget(resource: ResourceRef): void
}

type Tally = { resource: ResourceRef; counts: Record<string, number> }

const lostMbTolerated = Math.min(512, totalmem() / 2 ** 20 / 4)

const operationsOf = (extensions: Extension[], key: 'operations' | 'syncOperations'): Map<string, Operation> =>
  new Map(extensions.flatMap((extension) => Object.entries(extension[key] ?? {})))

// Only a new process gets a lost isolate's memory back. That interrupts all workloads, so it waits until it is worth it.
function restartAfterLosses({ log }: HostContext): (resource: ResourceRef, memoryMb: number) => void {
  let lostMb = 0
  return (resource, memoryMb) => {
    // The end of an orderly exit would wait for the lost thread.
    if (lostMb === 0) process.once('exit', () => process.kill(process.pid, 'SIGKILL'))
    const restarts = (lostMb += memoryMb) >= lostMbTolerated
    log.error({ workload: formatRef(resource), lostMb, restarts }, 'an isolate ran out of memory beyond repair')
    if (restarts) process.kill(process.pid, 'SIGTERM')
  }
}

// Plain numbers on the hot path; the counter is filled when it is read.
function callTallies({ metrics }: HostContext): Map<string, Tally> {
  const tallies = new Map<string, Tally>()
  const counter = new Counter({
    name: 'edgewright_workload_calls_total',
    help: 'Calls into isolates, by how they ended.',
    labelNames: ['kind', 'name', 'outcome'],
    registers: [],
    collect() {
      this.reset()
      for (const { resource, counts } of tallies.values()) {
        for (const [outcome, count] of Object.entries(counts)) this.inc({ ...resource, outcome }, count)
      }
    },
  })
  metrics.registerMetric(counter)
  return tallies
}

/** Runs all users' code of the sandbox process. It loads isolated-vm, so import it only where code has to run. */
export const isolateRuntime: Feature<IsolateRuntime> = async (context) => {
  const [offered, logs] = await Promise.all([context.use(offers), context.use(workloadLogs)])
  const bundles = new GuestBundles()
  const tallies = callTallies(context)
  const onLost = restartAfterLosses(context)

  async function load(spec: WorkloadSpec): Promise<Workload> {
    const resource = { kind: spec.resource.kind, name: spec.resource.name }
    const log = logs.of(resource, spec.label)
    const redact = redactor(spec.secrets)
    const limits = { ...defaultLimits, ...spec.limits }
    const names = new Set([...Object.values(spec.code).flatMap((code) => code.names), ...(spec.names ?? [])])
    const used = offered.filter(
      (offer) => offer.except !== resource.kind && offer.names.some((name) => names.has(name)),
    )
    const loaded = await Promise.all(used.map(async (offer) => offer.load(spec)))
    const extensions = [basics(log, redact), ...loaded, ...(spec.extensions ?? [])]
    const tally = tallies.get(formatRef(resource)) ?? { resource, counts: {} }
    tallies.set(formatRef(resource), tally)
    return new Workload(
      spec,
      {
        bundle: await bundles.get(extensions.map((extension) => extension.guest)),
        setup: { code: spec.code, settings: extensions.map((each) => each.settings), frozen: !spec.writableGlobals },
        limits,
        redact,
        operations: operationsOf(extensions, 'operations'),
        syncOperations: operationsOf(extensions, 'syncOperations'),
        onUnhandledRejection: (error) =>
          log.write('error', `a promise failed unobserved: ${redact(errorMessage(error))}`),
        onLost: () => onLost(resource, limits.memoryMb),
      },
      { log, count: (outcome) => (tally.counts[outcome] = (tally.counts[outcome] ?? 0) + 1) },
    )
  }

  return {
    load,
    compile: async (text) => (await import('../../linker/workloads/compile-code.ts')).compileCode(text),
    forget(resource) {
      logs.forget(resource)
      tallies.delete(formatRef(resource))
    },
  }
}
