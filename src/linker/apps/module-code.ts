import { existsSync, realpathSync } from 'node:fs'
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises'
import { builtinModules } from 'node:module'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import type { BuildFailure, Plugin } from 'esbuild'
import { type Bundle, BundleError } from '../../bundles/bundle.ts'
import type { CompiledCode } from '../../protocol/parts/sandbox-code.ts'
import { isWithin } from '../../resources/reading/file-access.ts'
import { build } from '../bundler.ts'
import { compileCode } from '../workloads/compile-code.ts'

const normalSdk = '@normalframework/applications-sdk'
const sdkStandIn = `exports.InvokeSuccess = (message) => ({ result: 'success', message })
exports.InvokeError = (message) => ({ result: 'error', message })`

function confinedTo(folder: string): Plugin {
  return {
    name: 'confined',
    setup(build) {
      build.onResolve({ filter: /^[^./]/ }, ({ path }) => {
        if (path === normalSdk) return { path, namespace: 'stand-in' }
        if (path === 'buffer' || path === 'node:buffer') return { path: 'buffer', namespace: 'stand-in' }
        const isBuiltIn =
          path.startsWith('node:') || (builtinModules.includes(path) && !existsSync(join(folder, 'node_modules', path)))
        return isBuiltIn
          ? { errors: [{ text: `it needs the Node module "${path}", which the sandbox lacks` }] }
          : undefined
      })
      build.onLoad({ filter: /.*/, namespace: 'stand-in' }, ({ path }) => ({
        contents: path === normalSdk ? sdkStandIn : 'exports.Buffer = Buffer',
      }))
      build.onLoad({ filter: /.*/, namespace: 'file' }, ({ path }) =>
        isWithin(folder, path) ? undefined : { errors: [{ text: 'it is not in the bundle; list it in package.json' }] },
      )
    },
  }
}

async function bundleEntry(folder: string, entry: string): Promise<CompiledCode> {
  try {
    const { outputFiles } = await build({
      absWorkingDir: folder,
      entryPoints: [`./${entry}`],
      bundle: true,
      write: false,
      format: 'iife',
      globalName: '__module',
      platform: 'browser',
      target: 'es2024',
      jsx: 'automatic',
      logLevel: 'silent',
      tsconfigRaw: {},
      define: { 'process.env.NODE_ENV': '"production"', global: 'globalThis' },
      plugins: [confinedTo(folder)],
    })
    const compilation = await compileCode(`${outputFiles[0]?.text}\nreturn __module`)
    if ('code' in compilation) return { ...compilation.code, lines: [] }
    throw new BundleError(entry, compilation.mistakes[0]?.message ?? '', 'CompileFailed')
  } catch (error) {
    const [{ text, location } = { text: undefined, location: undefined }] =
      (error as Partial<BuildFailure>).errors ?? []
    if (text === undefined) throw error
    const reason = text.includes('Node module') ? 'Unsupported' : 'CompileFailed'
    throw new BundleError(
      location?.file ?? entry,
      text,
      reason,
      location ? { line: location.line, column: location.column + 1 } : undefined,
    )
  }
}

/** Each module with all that it imports, as code that returns its exports. Nothing outside the bundle is read. */
export async function compileModules(bundle: Bundle, entries: readonly string[]): Promise<Map<string, CompiledCode>> {
  if (entries.length === 0) return new Map()
  const folder = realpathSync(await mkdtemp(join(tmpdir(), 'edgewright-app-')))
  try {
    for (const [path, { bytes }] of bundle) {
      if (!/\.([cm]?[jt]sx?|json)$/.test(path)) continue
      await mkdir(dirname(join(folder, path)), { recursive: true })
      await writeFile(join(folder, path), bytes)
    }
    const compiled = new Map<string, CompiledCode>()
    for (const entry of new Set(entries)) compiled.set(entry, await bundleEntry(folder, entry))
    return compiled
  } finally {
    await rm(folder, { recursive: true, force: true })
  }
}

export async function compileScript(file: string, text: string): Promise<CompiledCode> {
  const compilation = await compileCode(text)
  if ('code' in compilation) return compilation.code
  const [{ message, position } = { message: '', position: undefined }] = compilation.mistakes
  throw new BundleError(file, message, 'CompileFailed', position)
}
