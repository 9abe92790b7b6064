import { existsSync } from 'node:fs'
import { join } from 'node:path'
import type { Flaw } from '../../ports/quality.ts'
import type { AppHook, HookVariable } from '../../protocol/parts/app.ts'
import type { Feature } from '../../runtime/host-context.ts'
import { versionedFile, type VersionedFile } from '../../storage/versioned-file.ts'
import { type HookPoint, uuidOf } from './point-query.ts'

export interface PointReading {
  /** Milliseconds since 1970. */
  ts: number
  value: unknown
  /** Of a port's value that was not good when it was last seen. */
  quality?: Flaw['grade']
}

export interface VariablePoint extends HookPoint {
  latest?: PointReading
}

const maxVariables = 10_000
const saveAfterMs = 1000

/** One App's variables. They are points for every hook of the node, and outlast restarts and versions. */
export class AppVariables {
  readonly points = new Map<string, VariablePoint>()
  readonly #file: VersionedFile<VariablePoint[]>
  readonly #folder: string
  #saving: NodeJS.Timeout | undefined

  static async open(folder: string): Promise<AppVariables> {
    const variables = new AppVariables(folder)
    const stored = await variables.#file
      .read()
      .catch((error: unknown) => (error instanceof SyntaxError ? [] : Promise.reject(error as Error)))
    for (const point of stored ?? []) variables.points.set(point.uuid, point)
    return variables
  }

  private constructor(folder: string) {
    this.#folder = folder
    this.#file = versionedFile(join(folder, 'variables.json'))
  }

  /** Finds or makes a variable. `group` is absent for a global one. */
  ensure(
    app: string,
    hook: AppHook,
    { label, defaultValue, attrs }: HookVariable,
    group?: { key: string; points: readonly HookPoint[] },
  ): VariablePoint {
    const uuid = uuidOf(JSON.stringify([app, hook.id, group?.key, label]))
    if (!this.points.has(uuid) && this.points.size >= maxVariables)
      throw new RangeError(`an App has at most ${maxVariables} variables`)
    const names = { Label: label, GroupName: group?.key ?? '', Point: group?.points[0], Points: group?.points }
    const lookUp = (_all: string, path: string): string => {
      const value = path
        .split('.')
        .reduce<unknown>((inner, step) => (inner as Record<string, unknown> | undefined)?.[step], names)
      return typeof value === 'string' ? value : ''
    }
    const own = Object.entries(attrs).map(
      ([key, template]) => [key, template.replaceAll(/\{\{\s*\.?([\w.]+)\s*\}\}/g, lookUp)] as const,
    )
    const latest =
      this.points.get(uuid)?.latest ??
      (defaultValue === undefined ? undefined : { ts: Date.now(), value: defaultValue })
    const point = {
      uuid,
      name: label,
      layer: hook.ownLayer,
      latest,
      attrs: { ...Object.fromEntries(own), label, application: app, hook: hook.name, group: names.GroupName },
    }
    this.points.set(uuid, point)
    return point
  }

  write(point: VariablePoint, value: unknown): void {
    if (!['number', 'boolean', 'string'].includes(typeof value) || String(value).length > 1024)
      throw new TypeError('a variable holds a number, a boolean or up to 1024 characters')
    point.latest = { ts: Date.now(), value }
    this.#saving ??= setTimeout(() => void this.save().catch(() => undefined), saveAfterMs)
  }

  async save(): Promise<void> {
    clearTimeout(this.#saving)
    this.#saving = undefined
    // Once the App is removed, nothing may bring its folder back.
    if (existsSync(this.#folder)) await this.#file.write([...this.points.values()])
  }
}

/** By App. */
export const appVariables: Feature<Map<string, AppVariables>> = (context) => {
  const all = new Map<string, AppVariables>()
  context.onClose(() => Promise.all(all.values().map((variables) => variables.save())))
  return all
}
