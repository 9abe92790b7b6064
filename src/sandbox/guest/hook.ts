import type { PointReading } from '../apps/hook-variables.ts'
import type { HookPoint } from '../apps/point-query.ts'
import type { GuestCall, GuestModule } from './guest.ts'
import { mainExport } from './renderer.ts'

export interface PointData extends HookPoint {
  label?: string
  latest?: PointReading
  changed?: boolean
}

export interface GroupInput {
  key: string
  points: PointData[]
  onlyChanged: boolean
  hasLabels: boolean
  groupVariables: PointData[]
  globalVariables: PointData[]
  config: object
  args: object
}

type Predicate = (reading: object) => unknown

const unitMs: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 }

function spanOf(duration: unknown): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)([smhd])$/.exec(String(duration)) ?? []
  if (!amount) throw new TypeError('write a duration like 30s, 5m or 1h')
  return Number(amount) * (unitMs[unit] ?? 0)
}

/** `value` is a number, as hooks expect; `raw` is whatever the point holds. */
function shown(
  reading: PointReading | undefined,
): { ts: Date; value?: number; raw: unknown; quality?: string } | undefined {
  return (
    reading && {
      ts: new Date(reading.ts),
      value: ['number', 'boolean', 'bigint'].includes(typeof reading.value) ? Number(reading.value) : undefined,
      raw: reading.value,
      ...(reading.quality && { quality: reading.quality }),
    }
  )
}

function pointOf(
  { latest, changed = false, ...about }: PointData,
  call: GuestCall,
): PointData & {
  latestValue: ReturnType<typeof shown>
  read(): Promise<unknown>
  write(value: unknown): Promise<void>
  trueFor(duration: unknown, predicate: Predicate): Promise<boolean>
} {
  const history = (): Promise<PointReading[]> => call.ask('hook.history', about.uuid)
  const point = {
    ...about,
    latestValue: shown(latest),
    changeTime: latest && new Date(latest.ts),
    isChanged: () => changed,
    read: async () => (point.latestValue = shown(await call.ask('hook.read', about.uuid))),
    async write(value: unknown): Promise<void> {
      await call.ask('hook.write', about.uuid, value)
      await point.read()
    },
    data: async ({ from = 0, to = Infinity }: { from?: Date | number; to?: Date | number } = {}) =>
      (await history()).filter(({ ts }) => ts >= Number(from) && ts <= Number(to)).map(shown),
    async trueFor(duration: unknown, predicate: Predicate): Promise<boolean> {
      const since = Date.now() - spanOf(duration)
      const readings = await history()
      const first = readings.findLastIndex(({ ts }) => ts <= since)
      return first >= 0 && readings.slice(first).every((reading) => predicate(shown(reading) ?? {}))
    },
  }
  return point
}

type LivePoint = ReturnType<typeof pointOf>

function setOf(points: LivePoint[], hasLabels: boolean): object {
  const byValue = (): LivePoint[] =>
    points
      .filter(({ latestValue }) => latestValue?.value !== undefined)
      .sort((a, b) => Number(a.latestValue?.value) - Number(b.latestValue?.value))
  return Object.assign([...points], {
    byLabel(label: string) {
      if (!hasLabels) throw new Error("byLabel needs the hook's labelAttribute")
      return setOf(
        points.filter((point) => point.label === label),
        hasLabels,
      )
    },
    where: (test: (point: LivePoint) => unknown) => setOf(points.filter(test), hasLabels),
    first: () => points[0] ?? null,
    min: () => byValue()[0] ?? null,
    max: () => byValue().at(-1) ?? null,
    read: () => Promise.all(points.map((point) => point.read())),
    write: (value: unknown) => Promise.all(points.map((point) => point.write(value))),
    trueFor: async (duration: unknown, predicate: Predicate) =>
      (await Promise.all(points.map((point) => point.trueFor(duration, predicate)))).every(Boolean),
  })
}

const install: GuestModule = (guest) => {
  guest.handle('groups', async (points: HookPoint[], call) => {
    const groupFn = mainExport(await guest.run('groupFunction', call))
    // It is written either for a point or for its attributes.
    return points.map((point) => String((groupFn({ ...point.attrs, ...point }) as string | undefined) ?? ''))
  })
  guest.handle('invoke', async (input: GroupInput, call) => {
    const live = (points: PointData[]): LivePoint[] => points.map((point) => pointOf(point, call))
    const labelled = (points: LivePoint[]): object =>
      Object.assign(points, { byLabel: (label: string) => points.find(({ name }) => name === label) })
    const all = live(input.points)
    const sdk = {
      groupKey: input.key,
      sleep: (ms: unknown) => call.ask('timer.wait', `sleep ${Math.random()}`, ms),
      logEvent: (...texts: unknown[]) => call.askSync('log', 'info', texts.join(' ')),
      get http(): never {
        throw new Error("sdk.http is Normal's own API, which a node does not have; use points, or fetch")
      },
    }
    return mainExport(await guest.run('module', call))({
      points: setOf(
        all.filter((_point, index) => !input.onlyChanged || input.points[index]?.changed),
        input.hasLabels,
      ),
      groupPoints: setOf(all, input.hasLabels),
      groupVariables: labelled(live(input.groupVariables)),
      globalVariables: labelled(live(input.globalVariables)),
      config: input.config,
      args: input.args,
      sdk,
    })
  })
}

export default install
