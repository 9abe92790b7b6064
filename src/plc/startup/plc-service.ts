import { isDeepStrictEqual } from 'node:util'
import { pause } from '../../pacing/backoff.ts'
import { toJson } from '../../ports/json-text.ts'
import { grants, type PortRef } from '../../ports/port-directory.ts'
import { PortError } from '../../ports/port-error.ts'
import { good } from '../../ports/quality.ts'
import type { Value } from '../../ports/values.ts'
import { type LiveValues, plcService, type ProjectDescription } from '../../protocol/services/plc.ts'
import { CodedError } from '../../resources/coded-error.ts'
import type { CallContext } from '../../rpc/service.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { describeFault } from '../control/fault-text.ts'
import { reportStatus } from '../control/plc-status.ts'
import { Subscription } from '../control/subscription.ts'
import { registerTaskMetrics } from '../control/task-metrics.ts'
import { LoadedProject } from '../data-space/data-space.ts'
import { plc, Plc } from '../plc.ts'
import { lostDevicesOf } from '../quality/link-history.ts'
import { qualities, type Qualities } from '../quality/qualities.ts'
import { exportOf } from '../retained/value-import.ts'
import { importValues, previewValues } from '../retained/value-service.ts'
import { LoadFailure } from '../tasks/task-handle.ts'

const defaultIntervalMs = 100

function describe({ hash, definition, layout, wires }: LoadedProject): ProjectDescription {
  return {
    hash,
    tasks: definition.tasks,
    programs: definition.programs.map(({ name, language }) => ({ name, language })),
    devices: definition.devices.map(({ name, resource }) => ({ name, resource })),
    ports: layout.ports,
    connectors: wires.map(({ start, end }) => ({
      startPort: start.path,
      endPort: end.path,
      from: start.port.name,
      to: end.port.name,
    })),
  }
}

function resolveWithin(core: Plc, path: string, within: readonly string[] | undefined, list: string): PortRef {
  // A port that is not granted is not told apart from one that is not there.
  const ref = within ? core.project?.directory.find(path) : core.resolve(path)
  if (ref && (!within || grants(within, ref))) return ref
  if (!core.project) core.resolve(path)
  throw new PortError('Forbidden', `"${path.slice(0, 200)}" is no port that plcAccess.${list} lists`)
}

async function* watch(
  core: Plc,
  judge: Qualities,
  paths: string[],
  intervalMs: number,
  signal: AbortSignal,
): AsyncIterable<LiveValues> {
  for (const path of paths) core.resolve(path)
  const reader = core.reader(paths)
  let last: Omit<LiveValues, 'timestamp'> | undefined
  for (; !signal.aborted; await pause(intervalMs, signal)) {
    const values = reader.read()
    const findFlaw = judge.flawFinder()
    const ports = reader.refs.map((ref, index) => {
      const path = paths[index] ?? ''
      const flaw = findFlaw([ref])
      return ref
        ? {
            path,
            type: ref.type,
            value: values[index],
            forced: core.controller.forces.has(ref.path),
            ...(flaw && { flaw }),
          }
        : { path, error: 'there is no such port any more' }
    })
    const now = { state: core.controller.state, ports }
    if (!isDeepStrictEqual(now, last)) yield { timestamp: Date.now(), ...now }
    last = now
  }
}

export default async function servePlc(context: HostContext): Promise<void> {
  const core = await context.use(plc)
  const judge = await context.use(qualities)
  const { controller } = core
  reportStatus(core, context)
  registerTaskMetrics(context.metrics, core)

  /** What people do to a running machine is recorded, with their name. */
  async function recorded<T>(
    action: string,
    { user }: CallContext,
    details: object,
    act: () => T | Promise<T>,
  ): Promise<T> {
    const result = await Promise.try(act).catch((error: unknown) =>
      Promise.reject(
        error instanceof LoadFailure ? new CodedError('Conflict', describeFault(error.fault)) : (error as Error),
      ),
    )
    if (user === undefined) return result
    const message = `${user}: ${action} ${toJson(details).slice(1, -1)}`.trim().slice(0, 1000)
    context.notify({ name: `Security.Arp.Plc.${action}`, sender: 'PLC', severity: 'Info', message, payload: { user } })
    return result
  }

  context.serve(plcService, {
    status: () => core.status(),
    describe: () => core.project && describe(core.project),
    statistics: () => core.statistics(),
    read: ({ paths, within }) => core.read(paths.map((path) => resolveWithin(core, path, within, 'read'))) as Value[],
    readWithQuality({ paths, within }) {
      const refs = paths.map((path) => resolveWithin(core, path, within, 'read'))
      const [values, judged] = [core.read(refs) as Value[], judge.of(refs)]
      return values.map((value, index) => ({ value, quality: judged[index] ?? good }))
    },
    lostDevices: () => lostDevicesOf(core),
    watch: ({ paths, intervalMs = defaultIntervalMs }, { signal }) => watch(core, judge, paths, intervalMs, signal),
    async *subscribe({ intervalMs = defaultIntervalMs, ...options }, { signal }) {
      using subscription = new Subscription(core, judge, options)
      for (await pause(intervalMs, signal); !signal.aborted; await pause(intervalMs, signal)) yield subscription.read()
    },
    write({ values, within }, call) {
      for (const { path } of values) resolveWithin(core, path, within, 'write')
      return recorded('Write', call, values, () => core.write(values))
    },
    force: ({ values }, call) => recorded('Force', call, values, () => core.force(values)),
    unforce: ({ paths }, call) => recorded('Unforce', call, paths ?? [], () => core.unforce(paths)),
    start: ({ kind }, call) => recorded('Start', call, [kind], () => controller.start(kind)).then(() => core.status()),
    stop: (_none, call) => recorded('Stop', call, [], () => controller.stop()).then(() => core.status()),
    raise: ({ event }, call) => recorded('Raise', call, [event], () => core.raise(event)),
    previewValues: ({ variables }) => previewValues(controller, variables),
    settleDifferences: ({ side, paths }, call) =>
      recorded(side === 'initial' ? 'TakeInitial' : 'KeepRunning', call, paths ?? [], () =>
        core.differences.settle(side, paths),
      ),
    exportRetained: () => exportOf(controller.retained.current()),
    importRetained: ({ retained }, call) => recorded('Import', call, [], () => importValues(controller, retained)),
    halt: ({ message }) => controller.halt(message),
    setSwapGate({ returnsTo, ...gate }) {
      controller.swapGate = gate
      controller.retained.setReturn(returnsTo)
    },
  })
}
