import type { BuildFailure, Message, Plugin } from 'esbuild'
import { lifecycleFunctions, type TypeScriptCode } from '../../ports/typescript-code.ts'
import type { Position } from '../../resources/diagnostic.ts'
import { didYouMean } from '../../resources/suggestion.ts'
import { build } from '../bundler.ts'
import type { Compiler } from './language.ts'

interface Compilation {
  code?: TypeScriptCode
  exported: string[]
  mistakes: { message: string; position?: Position }[]
}

const noImports = 'a program cannot import modules, only types; bundle the code first'
const refuseImports: Plugin = {
  name: 'refuse-imports',
  setup: (build) => build.onResolve({ filter: /.*/ }, () => ({ errors: [{ text: noImports }] })),
}

function mistakeOf({ text, location }: Message): Compilation['mistakes'][number] {
  if (!location) return { message: text }
  // esbuild counts columns in bytes.
  const column = Buffer.from(location.lineText).toString('utf8', 0, location.column).length + 1
  return { message: text, position: { line: location.line, column } }
}

async function compile(source: string): Promise<Compilation> {
  const { decodedMappings, TraceMap } = await import('@jridgewell/trace-mapping')
  const shared = {
    stdin: { contents: source.replace(/^\uFEFF/, ''), loader: 'ts' as const },
    bundle: true,
    write: false as const,
    outfile: 'program.js',
    target: 'es2024',
    logLevel: 'silent' as const,
    legalComments: 'none' as const,
    tsconfigRaw: {},
    // import() would hand the program an error object of the host.
    supported: { 'dynamic-import': false },
    plugins: [refuseImports],
  }
  try {
    const [module, script] = await Promise.all([
      build({ ...shared, format: 'esm', metafile: true }),
      build({ ...shared, format: 'iife', globalName: '__program', sourcemap: 'external' }),
    ])
    const output = (suffix: string): string => script.outputFiles.find(({ path }) => path.endsWith(suffix))?.text ?? ''
    const lines = decodedMappings(new TraceMap(output('.map'))).map((segments) => (segments.at(-1)?.[2] ?? -1) + 1)
    const exported = Object.values(module.metafile.outputs).flatMap(({ exports }) => exports)
    return { code: { script: `${output('.js')}return __program`, lines }, exported, mistakes: [] }
  } catch (error) {
    if (!(error instanceof Error && 'errors' in error)) throw error
    return { exported: [], mistakes: (error as BuildFailure).errors.map(mistakeOf) }
  }
}

export const compileTypeScript: Compiler = async ({ context, source: { text, field }, declared }) => {
  const { code, exported, mistakes } = await context.cached(['plc typescript', text], () => compile(text))
  for (const { message, position } of mistakes) field.error('CompileFailed', message, position)
  if (code && !exported.includes('execute')) {
    field.error('CompileFailed', 'the program has nothing to run; write "export function execute(io, cycle) { … }"')
  }
  for (const name of new Set(exported).difference(new Set(lifecycleFunctions))) {
    const hint = didYouMean(name, lifecycleFunctions)
    if (hint) field.warn('CompileFailed', `the export "${name}" is never called${hint}`)
  }
  return { block: declared, code }
}
