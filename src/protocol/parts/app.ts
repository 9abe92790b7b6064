import { definePart } from '../part.ts'
import type { CompiledCode, EnvValues, Grants, Limits } from './sandbox-code.ts'

/** One version of an App, whichever kind of bundle it came from. */
export interface Deployment {
  version: string
  /** The hash of its encoded bundle. */
  blob: string
  /** The installation runs once for each of these. */
  installId: string
  label?: string
  views?: AppViews
  scripts?: { install?: CompiledCode; uninstall?: CompiledCode; permissions: string[] }
  hooks?: AppHook[]
}

export interface AppViews {
  /** The folder of the bundle that is served. */
  root: string
  isPublic: boolean
  /** Files under it that are not. */
  hidden: string[]
  icon?: string
  labels?: Record<string, string>
  /** For the page that is made where the bundle has no `index.html`. */
  entries: Record<string, { script: string; style?: string }>
  renderer?: CompiledCode
  /** Those that it defines for users to hold. */
  permissions: string[]
  runtimePermissions: string[]
  entitlements: string[]
}

export interface PointQuery {
  field?: {
    property?: string
    text?: string
    wildcard?: string
    numeric?: { minValue?: number; maxValue?: number; minInfinity?: boolean; maxInfinity?: boolean }
  }
  reference?: { property: string; targetProperty?: string; query?: PointQuery }
  and?: PointQuery[]
  or?: PointQuery[]
  not?: PointQuery
}

export interface HookVariable {
  label: string
  defaultValue?: unknown
  attrs: Record<string, string>
}

export interface AppHook {
  id: string
  name: string
  mode: 'Disabled' | 'OnRequest' | 'OnData' | 'Scheduled'
  rrule?: string
  code: CompiledCode
  limits: Limits
  /** The app's options, by name. */
  config: Record<string, unknown>
  /** Where its variables appear as points. */
  ownLayer: string
  points?: {
    layer?: string
    query?: PointQuery
    groupKeys: string[]
    groupFunction?: CompiledCode
    labelAttribute?: string
    annotations: {
      fieldName: string
      path: { sourceProperty: string; targetProperty?: string; valueProperty?: string }[]
    }[]
  }
  globalVariables: HookVariable[]
  groupVariables: HookVariable[]
}

export const appEnvironments = ['live', 'dev'] as const
export type AppEnvironment = (typeof appEnvironments)[number]

export interface AppContent {
  deployments: { live: Deployment; dev?: Deployment }
  env: EnvValues
  globalEnv?: EnvValues
  grants: Grants
}

export const appPart = definePart<AppContent>('app', {
  host: 'sandbox',
  after: ['component', 'function', 'control'],
  installs: true,
})
