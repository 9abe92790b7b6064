import { en } from 'zod/locales'
import * as z from 'zod/mini'
import { type FieldPath, formatPath, type Position } from '../resources/diagnostic.ts'
import { errorMessage } from '../resources/error-message.ts'
import { decodeText } from '../resources/reading/decode-text.ts'
import { explainMistakes } from '../resources/reading/pasted-text.ts'
import { SourceText, UnreadableError } from '../resources/reading/source-text.ts'
import { type Bundle, BundleError, bundlePath } from './bundle.ts'

export const manifestNames = {
  forge: 'manifest.json',
  normal: 'app.json',
  plcnext: 'app_info.json',
  containers: 'app-definition.json',
} as const
export type BundleFormat = keyof typeof manifestNames

export function formatOf(bundle: Bundle): BundleFormat {
  // A web app of another kind may well have a manifest.json of its own.
  const format = (['plcnext', 'containers', 'normal', 'forge'] as const).find((each) => bundle.has(manifestNames[each]))
  if (!format)
    throw new BundleError(
      undefined,
      `the bundle has no manifest; it needs one of ${Object.values(manifestNames).join(', ')}`,
    )
  return format
}

export function textIn(bundle: Bundle, file: string): string {
  try {
    return decodeText(file, bundle.get(file)?.bytes ?? Buffer.alloc(0), { syntax: 'script' }).text
  } catch (error) {
    throw new BundleError(
      file,
      errorMessage(error),
      'InvalidBundle',
      error instanceof UnreadableError ? { line: error.location.line, column: error.location.column } : undefined,
    )
  }
}

/** For an unexpected character V8 gives no position. One outside ASCII is wrong wherever it is outside a string. */
function positionOfJsonError(text: string, error: string): Position {
  const outsideStrings = (): string => text.replace(/"(?:[^"\\]|\\.)*"/g, (string) => ' '.repeat(string.length))
  const offset = Number(/at position (\d+)/.exec(error)?.[1] ?? outsideStrings().search(/\P{ASCII}/u))
  const { line, column } = new SourceText('', text).locate(Math.max(offset, 0))
  return { line, column }
}

/** Parses a JSON file of a bundle, and names the field that is wrong. */
export function jsonIn<T>(
  bundle: Bundle,
  file: string,
  shape: z.ZodMiniType<T>,
  prepare = (value: unknown): unknown => value,
): T {
  const text = textIn(bundle, file)
  if (text.trim() === '') throw new BundleError(file, 'the file is empty; write a JSON object')
  let value: unknown
  try {
    value = prepare(JSON.parse(text))
  } catch (error) {
    const cause = errorMessage(error).replace(/ in JSON at.*|, (\.\.\.)?".*/s, '')
    const found = { message: `it is not JSON: ${cause}`, position: positionOfJsonError(text, errorMessage(error)) }
    const [{ message, position } = found] = explainMistakes(text, [found])
    throw new BundleError(file, message, 'InvalidBundle', position)
  }
  const { data, error } = shape.safeParse(value, { error: en().localeError })
  const [issue] = error?.issues ?? []
  if (issue) throw new BundleError(file, `${formatPath(issue.path as FieldPath) || 'the document'}: ${issue.message}`)
  return data as T
}

/** A file that a manifest names, which must be there. */
export function fileIn(bundle: Bundle, manifest: string, written: string): string {
  const path = bundlePath(written, manifest)
  if (!bundle.has(path)) throw new BundleError(manifest, `it names ${written}, which is not in the bundle`)
  return path
}

export const listOf = <T extends z.ZodMiniType>(item: T): z.ZodMiniDefault<z.ZodMiniArray<T>> =>
  z._default(z.array(item), [])

export const semanticVersion = z
  .string()
  .check(z.regex(/^\d+\.\d+\.\d+(-[\w.-]+)?(\+[\w.-]+)?$/, 'must be a semantic version, such as 1.0.0'))
