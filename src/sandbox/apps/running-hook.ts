import { randomUUID } from 'node:crypto'
import { pause } from '../../pacing/backoff.ts'
import type { AppHook } from '../../protocol/parts/app.ts'
import { errorMessage } from '../../resources/error-message.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { HttpError } from '../../runtime/http/http-error.ts'
import type { GroupInput, PointData } from '../guest/hook.ts'
import { CallFailure } from '../isolates/call-failure.ts'
import type { CallOutput } from '../isolates/call.ts'
import type { Extension, WorkloadSpec } from '../isolates/extension.ts'
import { isolateRuntime } from '../isolates/isolate-runtime.ts'
import { Workload } from '../isolates/workload.ts'
import { appVariables, AppVariables, type PointReading } from './hook-variables.ts'
import { choosePoints, propertyOf } from './point-query.ts'
import { PointSource } from './point-source.ts'

type HookTrigger = 'TRIGGER_REQUEST' | 'TRIGGER_SCHEDULE' | 'TRIGGER_DATA'

interface GroupResult {
  state: 'STATE_SUCCESS' | 'STATE_ERROR'
  returnValue?: string
  error?: string
  events: string[]
}

export interface HookRun {
  pid: string
  hookId: string
  trigger: HookTrigger
  args: Record<string, string>
  state: GroupResult['state'] | 'STATE_RUNNING' | 'STATE_SKIPPED'
  startTime: string
  endTime?: string
  error?: string
  groups: string[]
  results: Record<string, GroupResult>
}

const runsKept = 100
const lookEveryMs = 1000

interface HookParts {
  app: string
  workload: Workload
  source: PointSource
  variables: AppVariables
}

/** One hook of a Normal app: when it runs, over which points, and how that went. */
export class RunningHook {
  readonly declared: AppHook
  runs: HookRun[] = []
  readonly #parts: HookParts
  readonly #closing = new AbortController()
  /** By point, the time of the value that the last run saw. */
  #seen = new Map<string, PointReading | undefined>()
  #isRunning = false

  constructor(declared: AppHook, parts: HookParts) {
    this.declared = declared
    this.#parts = parts
  }

  /** `before` are the hooks of the version that this one replaces. */
  start(before: readonly RunningHook[] = []): void {
    const { id, mode, rrule, points, globalVariables } = this.declared
    this.runs = before.find(({ declared }) => declared.id === id)?.runs ?? []
    for (const variable of globalVariables) this.#parts.variables.ensure(this.#parts.app, this.declared, variable)
    if (mode === 'Scheduled' && rrule) void this.#followSchedule(rrule)
    if (points && mode !== 'Disabled') void this.#watchPoints()
  }

  close(): void {
    this.#closing.abort()
    void this.#parts.workload.close()
  }

  resetVariables(): Promise<void> {
    const { variables } = this.#parts
    for (const [uuid, { attrs }] of variables.points)
      if (attrs.hook === this.declared.name) variables.points.delete(uuid)
    return variables.save()
  }

  /** Runs once for each group, in turn. */
  async run(trigger: HookTrigger, args: Record<string, string> = {}): Promise<HookRun> {
    if (this.declared.mode === 'Disabled') throw new HttpError(409, 'the hook is disabled')
    const run: HookRun = {
      pid: randomUUID(),
      hookId: this.declared.id,
      trigger,
      args,
      state: 'STATE_RUNNING',
      startTime: new Date().toISOString(),
      groups: [],
      results: {},
    }
    if (this.runs.push(run) > runsKept) this.runs.shift()
    if (this.#isRunning) return Object.assign(run, { state: 'STATE_SKIPPED', error: 'the run before it has not ended' })
    this.#isRunning = true
    try {
      for (const [key, points] of await this.#groups(await this.#points())) {
        if (trigger === 'TRIGGER_DATA' && !points.some(({ changed }) => changed)) continue
        run.groups.push(key)
        run.results = { ...run.results, [key]: await this.#invoke(key, points, run) }
      }
    } catch (error) {
      run.error = errorMessage(error)
    }
    this.#isRunning = false
    run.error ??= Object.values(run.results).find(({ error }) => error)?.error
    return Object.assign(run, { state: run.error ? 'STATE_ERROR' : 'STATE_SUCCESS', endTime: new Date().toISOString() })
  }

  async #points(commit = true): Promise<PointData[]> {
    const { points: selection, name } = this.declared
    const { source, app } = this.#parts
    if (!selection) return []
    // A hook that saw its own variables would set itself off.
    const chosen = choosePoints(
      selection,
      (await source.all()).filter(({ attrs }) => attrs.application !== app || attrs.hook !== name),
    )
    const readings = await source.read(chosen.map(({ uuid }) => uuid))
    const points = chosen.map((point, index) => {
      const latest = readings[index]
      return {
        ...point,
        latest,
        changed: latest !== this.#seen.get(point.uuid),
        label: selection.labelAttribute && propertyOf(point, selection.labelAttribute),
      }
    })
    if (commit) this.#seen = new Map(points.map(({ uuid, latest }) => [uuid, latest]))
    return points
  }

  async #groups(points: PointData[]): Promise<Map<string, PointData[]>> {
    const { groupFunction, groupKeys = [] } = this.declared.points ?? {}
    if (!groupFunction && groupKeys.length === 0) return new Map([['', points]])
    const keys = groupFunction
      ? ((await this.#parts.workload.call('groups', points)) as string[])
      : points.map((point) => groupKeys.map((key) => propertyOf(point, key) ?? '').join('/'))
    return Map.groupBy(points, (_point, index) => String(keys[index]))
  }

  async #invoke(key: string, points: PointData[], { trigger, args }: HookRun): Promise<GroupResult> {
    const { declared } = this
    const { app, variables, workload } = this.#parts
    const input: GroupInput = {
      key,
      points,
      args,
      config: declared.config,
      onlyChanged: trigger === 'TRIGGER_DATA',
      hasLabels: Boolean(declared.points?.labelAttribute),
      globalVariables: declared.globalVariables.map((variable) => variables.ensure(app, declared, variable)),
      groupVariables: declared.groupVariables.map((variable) =>
        variables.ensure(app, declared, variable, { key, points }),
      ),
    }
    const output: CallOutput = { logs: [], debug: [] }
    const events = (): string[] => output.logs.slice(-20).map((line) => line.slice(0, 500))
    try {
      const { result, message } = ((await workload.call('invoke', input, { output })) ?? {}) as {
        result?: unknown
        message?: unknown
      }
      const text = typeof message === 'string' ? message.slice(0, 1000) : undefined
      return result === 'error'
        ? { state: 'STATE_ERROR', error: text ?? 'it reported an error', events: events() }
        : { state: 'STATE_SUCCESS', returnValue: text, events: events() }
    } catch (error) {
      return {
        state: 'STATE_ERROR',
        error: error instanceof CallFailure ? error.describe() : errorMessage(error),
        events: events(),
      }
    }
  }

  async #followSchedule(rule: string): Promise<void> {
    const { signal } = this.#closing
    const { nextOccurrence } = await import('../../bundles/recurrence.ts')
    for (let next = nextOccurrence(rule, Date.now()); next && !signal.aborted;) {
      // In short steps, so that a clock that is set is noticed.
      await pause(Math.min(60_000, next - Date.now()), signal)
      if (Date.now() < next || signal.aborted) continue
      void this.run('TRIGGER_SCHEDULE')
      next = nextOccurrence(rule, Date.now())
    }
  }

  /** It also keeps the history that `trueFor` looks at. */
  async #watchPoints(): Promise<void> {
    const { signal } = this.#closing
    for (; !signal.aborted; await pause(lookEveryMs, signal)) {
      const points = await this.#points(false).catch(() => [])
      if (this.declared.mode === 'OnData' && !this.#isRunning && points.some(({ changed }) => changed))
        await this.run('TRIGGER_DATA')
    }
  }
}

export async function loadHooks(
  context: HostContext,
  spec: Pick<WorkloadSpec, 'resource' | 'secrets' | 'grants'>,
  hooks: readonly AppHook[],
  { folder, running: apps }: { folder: string; running: ReadonlyMap<string, unknown> },
): Promise<{ hooks: RunningHook[]; points: PointSource }> {
  const [runtime, byApp] = await Promise.all([context.use(isolateRuntime), context.use(appVariables)])
  const app = spec.resource.name
  const variables = (apps.has(app) && byApp.get(app)) || (await AppVariables.open(folder))
  byApp.set(app, variables)
  const source = new PointSource(context, spec.grants ?? {}, variables, () =>
    [...apps.keys()].flatMap((name) => [...(byApp.get(name)?.points.values() ?? [])]),
  )
  const extension: Extension = {
    guest: new URL('../guest/hook.ts', import.meta.url),
    operations: {
      'hook.read': async (_call, uuid) => (await source.read([String(uuid)]))[0],
      'hook.write': (_call, uuid, value) => source.write(String(uuid), value),
      'hook.history': (_call, uuid) => source.read([String(uuid)]).then(() => source.history(String(uuid))),
    },
  }
  const loaded = await Promise.all(
    hooks.map(async (hook) => {
      const groupFunction = hook.points?.groupFunction
      const code = { module: hook.code, ...(groupFunction && { groupFunction }) }
      // Packages from npm add to built-in objects, and hooks have no callers to keep apart.
      const workload = await runtime.load({
        ...spec,
        label: hook.name,
        code,
        extensions: [extension],
        limits: hook.limits,
        writableGlobals: true,
      })
      return new RunningHook(hook, { app, workload, source, variables })
    }),
  )
  return { hooks: loaded, points: source }
}
