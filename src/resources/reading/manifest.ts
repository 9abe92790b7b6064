import type { Diagnostic, FieldPath } from '../diagnostic.ts'
import { refOf, type ObjectMeta } from '../resource.ts'
import { startOf, type Location } from './source-text.ts'
import type { YamlDocument } from './yaml-document.ts'

/** What a document says, before its schema has been checked. */
export interface ManifestObject {
  apiVersion: string
  kind: string
  metadata: ObjectMeta
  [field: string]: unknown
}

export function isMap(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** One resource in a file. */
export class Manifest {
  readonly file: string
  /** With files inlined. */
  readonly object: ManifestObject
  /** Absent for a resource that stands for a bundle folder. */
  readonly document?: YamlDocument
  /** Something that it names could not be inlined. */
  incomplete = false
  readonly #origins: { path: FieldPath; file: string }[] = []

  constructor(file: string, object: ManifestObject, document?: YamlDocument) {
    this.file = file
    this.object = object
    this.document = document
  }

  /** Says that the value at `path` came from another file, so that its mistakes are shown there. */
  setOrigin(path: FieldPath, file: string): void {
    this.#origins.push({ path, file })
  }

  /** Adds this resource and the place in its file. */
  place(diagnostic: Diagnostic): Diagnostic {
    const placed = {
      ...diagnostic,
      resource: refOf(this.object),
      location: diagnostic.location ?? this.#locate(diagnostic),
    }
    return this.document?.explain(placed) ?? placed
  }

  #locate({ path = [], position }: Diagnostic): Location {
    const origin = this.#origins.findLast((each) => each.path.every((step, index) => step === path[index]))
    if (origin) return { ...startOf(origin.file), ...position }
    return this.document?.locate(path, position) ?? startOf(this.file)
  }
}
