import { existsSync, readFileSync } from 'node:fs'
import { basename, dirname, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { BuildOptions } from 'esbuild'
import * as z from 'zod/mini'
import { bundleOfFiles } from '../../bundles/archives/archives.ts'
import type { Bundle } from '../../bundles/bundle.ts'
import { build } from '../../linker/bundler.ts'
import type { Diagnostic } from '../../resources/diagnostic.ts'
import { UserError } from '../../resources/error-message.ts'
import { ScriptReader } from './script-reader.ts'

const configShape = z.looseObject({
  name: z.string().check(z.regex(/^\w[\w.-]*$/)),
  version: z.string(),
  icon: z.optional(z.string()),
  views: z.looseObject({ main: z.string() }),
  scripts: z._default(z.record(z.enum(['install', 'uninstall']), z.optional(z.string())), {
    install: undefined,
    uninstall: undefined,
  }),
  distPath: z.optional(z.string()),
  ssrRenderer: z.optional(z.string()),
})

/** Builds the Forge app that a `ptkl.config.js` describes. That file is the user's own, and is run. */
export async function packForgeApp(
  configFile: string,
): Promise<{ name: string; version: string; bundle: Bundle; distPath?: string; warnings: Diagnostic[] }> {
  const folder = dirname(configFile)
  const loaded = (await import(pathToFileURL(configFile).href)) as { default?: unknown }
  const { data: config, error } = configShape.safeParse(loaded.default)
  if (!config)
    throw new UserError(
      `${configFile}: ${error.issues[0]?.path.join('.') || 'its default export'} is missing or not valid`,
    )
  const { views, scripts, distPath, ssrRenderer, icon, ...rest } = config
  const files = new Map<string, Buffer>()
  const reader = new ScriptReader()
  const shared = {
    plugins: [reader.plugin],
    absWorkingDir: folder,
    write: false,
    outdir: '/out',
    logLevel: 'silent',
    jsx: 'automatic',
    target: 'es2022',
  } satisfies BuildOptions
  const assets = Object.fromEntries(['png', 'jpg', 'svg', 'webp', 'woff2'].map((type) => [`.${type}`, 'file' as const]))
  const add = (outputs: { path: string; contents: Uint8Array }[], rename = (path: string): string => path): void => {
    for (const { path, contents } of outputs) files.set(rename(path.slice('/out/'.length)), Buffer.from(contents))
  }

  const entryPoints = views as Record<string, string>
  const built = await build({ ...shared, entryPoints, bundle: true, format: 'esm', minify: true, loader: assets })
  add(built.outputFiles, (path) => path.replace(/\.js$/, '.bundle.js'))
  if (ssrRenderer)
    add(
      (
        await build({
          ...shared,
          entryPoints: { renderer: ssrRenderer },
          bundle: true,
          format: 'esm',
          loader: { ...assets, '.css': 'empty' },
        })
      ).outputFiles,
    )
  for (const [step, script] of Object.entries(scripts)) {
    if (!script) continue
    // A script may both import and `return`, which no module may; so its imports are lifted out of a function.
    const text = reader.read(resolve(folder, script))
    const importLine = /^import\s[^]*?['"][^'"\n]+['"];?$/gm
    const contents = `${text.match(importLine)?.join('\n') ?? ''}\nexport default async () => {\n${text.replaceAll(importLine, '')}\n}`
    const stdin = { contents, loader: 'ts', resolveDir: dirname(resolve(folder, script)), sourcefile: script } as const
    const { outputFiles } = await build({ ...shared, stdin, bundle: true, format: 'iife', globalName: 'script' })
    files.set(`scripts/${step}.js`, Buffer.from(`${outputFiles[0]?.text}return script.default()\n`))
  }
  const iconFile =
    icon &&
    ['', 'public', 'src', 'src/assets'].map((place) => resolve(folder, place, icon)).find((path) => existsSync(path))
  if (icon && !iconFile) throw new UserError(`${configFile}: the icon ${icon} is not beside it, nor in public or src`)
  if (iconFile) files.set(basename(iconFile), readFileSync(iconFile))

  const manifest = {
    ...rest,
    icon: iconFile && basename(iconFile),
    views: Object.fromEntries(Object.keys(views).map((view) => [view, `${view}.bundle.js`])),
    scripts: Object.fromEntries(
      Object.entries(scripts).flatMap(([step, script]) => (script ? [[step, `scripts/${step}.js`]] : [])),
    ),
    ssrRenderer: ssrRenderer && 'renderer.js',
  }
  files.set('manifest.json', Buffer.from(`${JSON.stringify(manifest, undefined, 2)}\n`))
  return {
    name: config.name,
    version: config.version,
    bundle: bundleOfFiles(files),
    distPath: distPath && resolve(folder, distPath),
    warnings: reader.warnings,
  }
}
