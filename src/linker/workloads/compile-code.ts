import type { TransformFailure, TransformOptions } from 'esbuild'
import type { CompiledCode } from '../../protocol/parts/sandbox-code.ts'
import { type CodeMistake, explainMistakes } from '../../resources/reading/pasted-text.ts'
import { transform } from '../bundler.ts'
import { languageNames, otherLanguageOf } from '../source-language.ts'

export type Compilation = { code: CompiledCode } | { mistakes: CodeMistake[] }

const options: TransformOptions = { loader: 'ts', target: 'es2024', logLevel: 'silent', legalComments: 'none' }
const marker = '__free_'
const keywords = new Set(
  `arguments async await break case catch class const continue debugger default delete do else enum eval export extends
  false finally for function if implements import in instanceof interface let new null package private protected public
  return static super switch this throw true try typeof undefined var void while with yield`.split(/\s+/),
)
const noModules = 'import and export are not available in a sandbox; use its globals, or bundle the code first'

function mistakesOf({ errors }: TransformFailure, text: string): CodeMistake[] {
  const lastLine = text.trimEnd().split('\n').length
  return errors.map(({ text: message, location }) => {
    if (!location) return { message }
    const line = location.line - 1
    if (line > lastLine) {
      const remedy = 'the code ends too early, or its brackets do not match; check them'
      return { message: remedy, position: { line: lastLine, column: 1 } }
    }
    // esbuild counts columns in bytes.
    const column = Buffer.from(location.lineText).toString('utf8', 0, location.column).length + 1
    const isModuleSyntax = /^\s*(import|export)\b/.test(location.lineText)
    return { message: isModuleSyntax ? noModules : message, position: { line: Math.max(1, line), column } }
  })
}

// esbuild replaces a defined name only where nothing declares it, which makes it tell the free names.
async function freeNames(script: string): Promise<string[]> {
  const words = new Set(script.match(/[A-Za-z_$][\w$]*/g)).difference(keywords)
  const define = Object.fromEntries([...words].map((word) => [word, marker + word]))
  const { code } = await transform(script, { ...options, loader: 'js', define })
  const marked = new Set(code.match(/__free_[\w$]+/g))
  return [...words].filter((word) => marked.has(marker + word)).sort()
}

async function sourceLines(map: string): Promise<number[]> {
  const { decodedMappings, TraceMap } = await import('@jridgewell/trace-mapping')
  // Mappings count from 0, and the wrapper takes one line.
  return decodedMappings(new TraceMap(map)).map((segments) => segments[0]?.[2] ?? 0)
}

/** Compiles TypeScript or JavaScript as the body of a strict async function, so it may `await` and `return`. */
export async function compileCode(source: string): Promise<Compilation> {
  const text = source.replace(/^\uFEFF/, '').replace(/^#!.*/, '')
  try {
    const wrapped = `async function __main() { 'use strict';\n${text}\n}`
    const { code: script, map } = await transform(wrapped, { ...options, sourcemap: 'external' })
    const [names, lines] = await Promise.all([freeNames(script), sourceLines(map)])
    return { code: { script, names, lines } }
  } catch (error) {
    if (!(error instanceof Error && 'errors' in error)) throw error
    const actual = otherLanguageOf(text, 'typescript')
    if (!actual) return { mistakes: explainMistakes(text, mistakesOf(error as TransformFailure, text)) }
    const message = `the source is ${languageNames[actual]}, which runs only in a Program with "language: ${actual}"; write TypeScript here`
    return { mistakes: [{ message }] }
  }
}
