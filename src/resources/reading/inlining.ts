import { statSync } from 'node:fs'
import { dirname, isAbsolute, join, relative } from 'node:path'
import type { Diagnostic, FieldPath } from '../diagnostic.ts'
import { describeFileError, type FileAccess } from './file-access.ts'
import { exists, pathAsSaved } from './file-names.ts'
import { isMap, type Manifest, type ManifestObject } from './manifest.ts'
import { decodeSource } from './source-code.ts'
import { UnreadableError } from './source-text.ts'

/** Adds to what reading does, for a kind that names other files than code. */
export interface ReadingExtension {
  /** Changes `inlining.manifest.object` in place. It is called for every resource, before the schema is checked. */
  inline(inlining: Inlining): void | Promise<void>
  /**
   * A resource that stands for a path given to `validate`, if that path is a bundle and holds no manifests.
   * Paths in it are relative to the working folder, and `inline` is then called on it.
   */
  resourceFor?(path: string): ManifestObject | undefined
}

function pathRemedy(written: string): string {
  return /\p{Cc}/u.test(written)
    ? 'in double quotes a backslash starts an escape such as \\n, so write "/" between folders'
    : 'give a path relative to this manifest, with "/"'
}

/** The means to bring other files into one resource. */
export class Inlining {
  readonly manifest: Manifest
  /** Real paths of all that was asked for. Files in them are not read as manifests. */
  readonly claimed: string[] = []
  readonly diagnostics: Diagnostic[] = []
  readonly #access: FileAccess

  constructor(manifest: Manifest, access: FileAccess) {
    this.manifest = manifest
    this.#access = access
  }

  /**
   * Finds the file or folder that the field at `field` names, and has `up` follow it. `real` is for opening it and
   * `shown` for messages. Where it is missing or outside a repository, that is reported and the answer is `undefined`.
   */
  resolve(field: FieldPath, written: string): { real: string; shown: string; isFolder: boolean } | undefined {
    const base = this.manifest.document ? dirname(this.manifest.file) : ''
    const [literal, withSlashes] = [written, written.replaceAll('\\', '/')].map((path) =>
      isAbsolute(path) ? path : join(base, path),
    ) as [string, string]
    // Windows parts folders with backslashes, but here a name may also hold one.
    const shown = literal === withSlashes || exists(literal, this.#access) ? literal : withSlashes
    this.#access.named.add(this.#access.absolute(shown))
    try {
      const real = this.#access.real(shown)
      const stats = statSync(real)
      if (!stats.isFile() && !stats.isDirectory()) throw new Error('is not a regular file')
      this.#access.named.add(real)
      this.claimed.push(real)
      return { real, shown, isFolder: stats.isDirectory() }
    } catch (error) {
      const saved = pathAsSaved(shown, this.#access)
      const remedy =
        saved && saved !== shown
          ? `there is "${relative(base, saved)}", so rename that or correct this path`
          : pathRemedy(written)
      this.error(field, `"${written}" ${describeFileError(error)}; ${remedy}`)
      return undefined
    }
  }

  /** Replaces `sourceFrom.file` with `source`, wherever the spec has it. */
  inlineSources(value: unknown = this.manifest.object.spec, path: FieldPath = ['spec']): void {
    if (typeof value !== 'object' || value === null) return
    if (isMap(value) && isMap(value.sourceFrom) && value.source === undefined) {
      const { file, ...others } = value.sourceFrom
      // With anything beside `file`, the schema has a mistake to report.
      if (typeof file === 'string' && Object.keys(others).length === 0) this.#inlineSource(value, path, file)
    }
    for (const [key, member] of Object.entries(value)) {
      if (member && typeof member === 'object')
        this.inlineSources(member, [...path, Array.isArray(value) ? Number(key) : key])
    }
  }

  /** `location` is for a mistake inside the named file; without it the field is shown. */
  error(path: FieldPath, message: string, location?: Diagnostic['location']): void {
    this.manifest.incomplete = true
    this.diagnostics.push(this.manifest.place({ severity: 'error', reason: 'Unreadable', message, path, location }))
  }

  /** For something doubtful at `location`, inside the file that the field at `path` names. */
  warn(path: FieldPath, message: string, location: Diagnostic['location']): void {
    this.diagnostics.push(this.manifest.place({ severity: 'warning', reason: 'Unreadable', message, path, location }))
  }

  #inlineSource(holder: Record<string, unknown>, path: FieldPath, written: string): void {
    const field = [...path, 'sourceFrom', 'file']
    const found = this.resolve(field, written)
    if (!found) return
    try {
      const { text, warning } = decodeSource(found.shown, this.#access.read(found.real), holder.language)
      if (warning) this.warn(field, warning.message, warning.location)
      holder.source = text
      delete holder.sourceFrom
      this.manifest.setOrigin([...path, 'source'], found.shown)
    } catch (error) {
      if (error instanceof UnreadableError) this.error(field, error.message, error.location)
      else this.error(field, `"${written}" ${describeFileError(error)}`)
    }
  }
}
