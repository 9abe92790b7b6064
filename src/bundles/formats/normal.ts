import { posix } from 'node:path'
import * as z from 'zod/mini'
import type { AppHook, HookVariable, PointQuery } from '../../protocol/parts/app.ts'
import { milliseconds } from '../../resources/duration.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { fileIn, formatOf, jsonIn, listOf, manifestNames } from '../bundle-json.ts'
import { type Bundle, BundleError } from '../bundle.ts'
import type { AppCompiler, AppReader } from './app-reader.ts'
import { configOf, optionShape } from './normal-options.ts'
import { camelCased, plainValueOf, protobufDuration, protobufEnum } from './protobuf-json.ts'

const file = manifestNames.normal
const text = z.optional(z.string())
const number = z.optional(z.coerce.number())
const flag = z.optional(z.boolean())
const longestRunMs = 24 * 3_600_000

const manifestShape = z.object({
  name: text,
  description: text,
  options: listOf(optionShape),
  layer: z.optional(z.object({ name: text })),
})

const queryShape: z.ZodMiniType<PointQuery> = z.lazy(() =>
  z.object({
    field: z.optional(
      z.object({
        property: text,
        text,
        wildcard: text,
        numeric: z.optional(z.object({ minValue: number, maxValue: number, minInfinity: flag, maxInfinity: flag })),
      }),
    ),
    reference: z.optional(z.object({ property: z.string(), targetProperty: text, query: z.optional(queryShape) })),
    and: z.optional(z.array(queryShape)),
    or: z.optional(z.array(queryShape)),
    not: z.optional(queryShape),
  }),
)
const variables = listOf(
  z.object({
    label: z.string(),
    defaultValue: z.optional(z.record(z.string(), z.unknown())),
    attrs: z._default(z.record(z.string(), z.string()), {}),
  }),
)
const hookShape = z.object({
  id: text,
  name: z.string().check(z.minLength(1)),
  entryPoint: z.string(),
  mode: protobufEnum('MODE_DISABLED', 'MODE_ON_REQUEST', 'MODE_ON_DATA', 'MODE_SCHEDULED'),
  schedule: z.optional(z.object({ rrule: text })),
  invokeTimeout: z.optional(protobufDuration),
  runtimeConfig: z.optional(z.object({ memoryLimit: number })),
  points: z.optional(
    z.object({
      layer: text,
      query: z.optional(queryShape),
      groups: z.optional(z.object({ keys: listOf(z.string()) })),
      groupFunction: text,
      annotations: listOf(
        z.object({
          fieldName: z.string(),
          path: listOf(z.object({ sourceProperty: z.string(), targetProperty: text, valueProperty: text })),
        }),
      ),
      globalVariables: variables,
      groupVariables: variables,
      labelAttribute: text,
      noPoints: flag,
    }),
  ),
})
type HookFile = z.infer<typeof hookShape> & { file: string }

const modes = {
  MODE_DISABLED: 'Disabled',
  MODE_ON_REQUEST: 'OnRequest',
  MODE_ON_DATA: 'OnData',
  MODE_SCHEDULED: 'Scheduled',
} as const

const filesUnder = (bundle: Bundle, folder: string): string[] =>
  [...bundle.keys()].filter((path) => posix.dirname(path) === folder && path.endsWith('.json')).sort()

/** Deletions come first, so they can only concern hooks of earlier versions, which a new version replaces anyway. */
function hookFilesOf(bundle: Bundle): HookFile[] {
  for (const path of filesUnder(bundle, 'hooks-delete'))
    jsonIn(bundle, path, z.union([z.object({ id: z.string() }), z.object({ hookId: z.string() })]), camelCased)
  const unwrapped = (value: unknown): unknown => camelCased((value as { hook?: unknown } | null)?.hook ?? value)
  const hooks = filesUnder(bundle, 'hooks-update').map((path) => ({
    ...jsonIn(bundle, path, hookShape, unwrapped),
    file: path,
  }))
  return [...new Map(hooks.map((hook) => [hook.id || hook.name, hook])).values()]
}

async function ruleOf({ mode, schedule, file: path }: HookFile): Promise<string | undefined> {
  if (mode !== 'MODE_SCHEDULED' && (mode !== undefined || !schedule?.rrule)) return undefined
  try {
    return (await import('../recurrence.ts')).checkedRule(schedule?.rrule ?? '')
  } catch (error) {
    throw new BundleError(path, `schedule.rrule: ${errorMessage(error)}; write it like RRULE:FREQ=MINUTELY;INTERVAL=5`)
  }
}

async function hookOf(
  hook: HookFile,
  shared: Pick<AppHook, 'code' | 'config' | 'ownLayer'>,
  compiler: AppCompiler,
): Promise<AppHook> {
  const { name, mode, points, invokeTimeout = '30s', runtimeConfig } = hook
  const rrule = await ruleOf(hook)
  const variablesOf = (list: z.infer<typeof variables> = []): HookVariable[] =>
    list.map((each) => ({ ...each, defaultValue: plainValueOf(each.defaultValue) }))
  const groupFunction = points?.groupFunction
    ? await compiler.compileScript(hook.file, `${points.groupFunction}\nreturn groupFn`)
    : undefined
  return {
    ...shared,
    id: hook.id || name,
    name,
    mode: mode ? modes[mode] : rrule ? 'Scheduled' : 'OnRequest',
    rrule,
    limits: {
      timeoutMs: Math.min(longestRunMs, milliseconds(invokeTimeout) || 30_000),
      memoryMb: Math.min(1024, Math.max(16, runtimeConfig?.memoryLimit || 128)),
    },
    points:
      points?.query && !points.noPoints
        ? {
            layer: points.layer,
            query: points.query,
            groupKeys: points.groups?.keys ?? [],
            groupFunction,
            labelAttribute: points.labelAttribute,
            annotations: points.annotations,
          }
        : undefined,
    globalVariables: variablesOf(points?.globalVariables),
    groupVariables: variablesOf(points?.groupVariables),
  }
}

/** Those that have to be installed before the hooks can be bundled. The SDK is the sandbox's own. */
export function dependenciesOf(bundle: Bundle): Record<string, string> {
  if (!bundle.has('package.json') || formatOf(bundle) !== 'normal') return {}
  const { dependencies } = jsonIn(
    bundle,
    'package.json',
    z.object({ dependencies: z._default(z.record(z.string(), z.string()), {}) }),
  )
  const entries = Object.entries(dependencies).filter(([name]) => name !== '@normalframework/applications-sdk')
  const [name] =
    entries.find(
      ([each, range]) =>
        !/^(@[\w.-]+\/)?\w[\w.-]*$/.test(each) ||
        !/^(?!\.)[\w.^~<>=|* +-]*$/.test(range) ||
        /\.(tgz|tar|gz)$/.test(range),
    ) ?? []
  if (name)
    throw new BundleError(
      'package.json',
      `dependencies.${name}: only versions from the registry can be installed`,
      'Unsupported',
    )
  return Object.fromEntries(entries)
}

export const readNormal: AppReader = async (input) => {
  const { bundle, name } = input
  const manifest = jsonIn(bundle, file, manifestShape, camelCased)
  const config = await configOf(manifest.options, input)
  const found = hookFilesOf(bundle)
  const entries = found.map((hook) => fileIn(bundle, hook.file, hook.entryPoint))
  const lacksModules = Object.keys(dependenciesOf(bundle)).length > 0 && !input.tokens
  const compiled = lacksModules ? undefined : await input.compiler.compileModules(bundle, entries)
  const hooks: AppHook[] = []
  for (const [index, hook] of found.entries()) {
    const code = compiled?.get(entries[index] ?? '') ?? { script: '', names: [], lines: [] }
    hooks.push(await hookOf(hook, { code, config, ownLayer: manifest.layer?.name ?? 'automation' }, input.compiler))
  }
  const { version = '0.0.0' } = bundle.has('package.json')
    ? jsonIn(bundle, 'package.json', z.object({ version: text }))
    : {}
  const icon = bundle.has('logo.png') ? 'logo.png' : undefined
  return {
    version,
    label: manifest.name,
    hooks,
    warnings: lacksModules ? ["the hooks' code is checked once the operator has installed the dependencies"] : [],
    views: {
      root: 'static',
      isPublic: false,
      hidden: [],
      icon,
      entries: {},
      permissions: [],
      runtimePermissions: hooks.length > 0 ? [`run hooks::${name}`] : [],
      entitlements: [],
    },
  }
}
