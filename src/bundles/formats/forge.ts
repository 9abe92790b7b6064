import * as z from 'zod/mini'
import { hasPermission } from '../../protocol/access/caller.ts'
import type { AppViews } from '../../protocol/parts/app.ts'
import type { CompiledCode } from '../../protocol/parts/sandbox-code.ts'
import { fileIn, jsonIn, listOf, manifestNames, semanticVersion, textIn } from '../bundle-json.ts'
import { type Bundle, BundleError, bundlePath } from '../bundle.ts'
import { type AppReader, checkSettingNames } from './app-reader.ts'

const file = manifestNames.forge
const maxTokenPermissions = 100
const texts = listOf(z.string())
const optionalText = z.optional(z.string())

const manifestShape = z.object({
  name: z.string().check(z.minLength(1)),
  version: semanticVersion,
  icon: optionalText,
  type: z._default(z.enum(['platform', 'public']), 'platform'),
  label: z.optional(z.object({ locales: z.record(z.string(), z.string()) })),
  views: z._default(z.record(z.string(), z.string()), {}),
  scripts: z._default(z.object({ install: optionalText, uninstall: optionalText }), {}),
  ssrRenderer: optionalText,
  permissions: texts,
  install_permissions: texts,
  runtime_permissions: texts,
  entitlements: texts,
  services: z.optional(z.never('services are not supported; declare a Function instead')),
})

function entriesOf(bundle: Bundle, views: Record<string, string>): AppViews['entries'] {
  const entries = [...new Set(['main', ...Object.keys(views)])].flatMap((name) => {
    const script = [`${name}.bundle.js`, bundlePath(views[name] ?? '', file)].find((path) => bundle.has(path))
    if (!script && name in views)
      throw new BundleError(file, `views.${name}: the bundle has no ${name}.bundle.js; build it with "edgewright pack"`)
    return script ? [[name, { script, style: bundle.has(`${name}.css`) ? `${name}.css` : undefined }] as const] : []
  })
  return Object.fromEntries(entries)
}

export const readForge: AppReader = async ({ bundle, compiler, spec, settings, bundleOnly }) => {
  const manifest = jsonIn(bundle, file, manifestShape)
  const { version, type, label, scripts, ssrRenderer, entitlements } = manifest
  checkSettingNames(settings, [])
  if (manifest.runtime_permissions.length + entitlements.length > maxTokenPermissions) {
    throw new BundleError(
      file,
      `runtime_permissions and entitlements have over ${maxTokenPermissions} entries together`,
    )
  }
  if (ssrRenderer && type !== 'public') throw new BundleError(file, 'ssrRenderer needs type public')
  const lacking = [...manifest.install_permissions, ...entitlements].filter(
    (each) => !hasPermission({ permissions: spec.grantedPermissions ?? [] }, each),
  )
  if (lacking.length > 0 && !bundleOnly) {
    throw new BundleError(
      undefined,
      `the app asks for ${lacking.map((each) => `"${each}"`).join(', ')}; add it to spec.grantedPermissions if you agree`,
      'PermissionNotGranted',
    )
  }
  const paths = {
    install: bundlePath(scripts.install ?? '', file),
    uninstall: bundlePath(scripts.uninstall ?? '', file),
  }
  const compile = async (path: string): Promise<CompiledCode | undefined> =>
    bundle.has(path) ? compiler.compileScript(path, textIn(bundle, path)) : undefined
  const renderer = ssrRenderer && fileIn(bundle, file, ssrRenderer)
  return {
    version,
    label: label?.locales.en_US ?? Object.values(label?.locales ?? {})[0] ?? manifest.name,
    warnings: Object.values(paths).flatMap((path) =>
      path && !bundle.has(path) ? [`${file} names ${path}, which is not in the bundle, so it does not run`] : [],
    ),
    scripts: {
      install: await compile(paths.install),
      uninstall: await compile(paths.uninstall),
      permissions: manifest.install_permissions,
    },
    views: {
      root: '',
      isPublic: type === 'public',
      hidden: [file, paths.install, paths.uninstall, renderer ?? ''].filter(Boolean),
      icon: manifest.icon && bundlePath(manifest.icon, file),
      labels: label?.locales,
      entries: entriesOf(bundle, manifest.views),
      renderer: renderer ? (await compiler.compileModules(bundle, [renderer])).get(renderer) : undefined,
      permissions: manifest.permissions,
      runtimePermissions: manifest.runtime_permissions,
      entitlements,
    },
  }
}
