import type { Diagnostic, FieldPath, Position } from '../resources/diagnostic.ts'
import type { Kind, Reason } from '../resources/generated/kinds.ts'
import { decodeSourceLeniently } from '../resources/reading/source-code.ts'
import type { ConfigMap, Resource, ResourceRef, Secret } from '../resources/resource.ts'
import { didYouMean } from '../resources/suggestion.ts'
import type { LinkState } from './link-state.ts'
import type { CodeHolder, Field, KeyRef } from './part-linker.ts'

function decode(values: Record<string, string> | undefined, encoding: BufferEncoding): [string, Buffer][] {
  return Object.entries(values ?? {}).map(([key, value]) => [key, Buffer.from(value, encoding)])
}

export function filesOf(object: Secret | ConfigMap): Record<string, Buffer> {
  return Object.fromEntries(
    object.kind === 'Secret'
      ? [...decode(object.data, 'base64'), ...decode(object.stringData, 'utf8')]
      : [...decode(object.data, 'utf8'), ...decode(object.binaryData, 'base64')],
  )
}

export class ResourceField implements Field {
  readonly #state: LinkState
  readonly #resource: ResourceRef
  readonly #path: FieldPath

  constructor(state: LinkState, resource: ResourceRef, path: FieldPath) {
    this.#state = state
    this.#resource = resource
    this.#path = path
  }

  at(...steps: (string | number)[]): ResourceField {
    return new ResourceField(this.#state, this.#resource, [...this.#path, ...steps])
  }

  error(reason: Reason, message: string, position?: Position): void {
    this.#report({ severity: 'error', reason, message, position })
  }

  warn(reason: Reason, message: string, position?: Position): void {
    this.#report({ severity: 'warning', reason, message, position })
  }

  reference<K extends Kind>(kind: K, name: string): Resource<K> | undefined {
    const found = this.#state.find({ kind, name })
    if (found) return found as Resource<K>
    if (this.#state.isInvalid({ kind, name })) {
      this.#state.markFailed(this.#resource)
      return undefined
    }
    const names = this.#state.all(kind).map((resource) => resource.metadata.name)
    const remedy = didYouMean(name, names) || '; declare it, or let its nodeSelector include this node'
    this.error('ReferenceNotFound', `there is no ${kind} "${name}"${remedy}`)
    return undefined
  }

  secretValue(ref: KeyRef): string | undefined {
    return this.#value('Secret', ref)?.toString()
  }

  files(from: 'Secret' | 'ConfigMap' | 'either', name: string): Record<string, Buffer> | undefined {
    const kinds = from === 'either' ? ['Secret', 'ConfigMap'] : [from]
    const found = kinds.map((kind) => this.#state.find({ kind, name })).find(Boolean)
    if (found) return filesOf(found as Secret | ConfigMap)

    const missing = `there is no ${kinds.join(' or ')} "${name}"`
    // Secrets are kept out of Git, so files alone cannot show that one is missing.
    if (this.#state.input.offline && from !== 'ConfigMap') {
      this.warn('ReferenceNotFound', `${missing} in these files; it must exist in the namespace`)
    } else this.error('ReferenceNotFound', `${missing}; create it in the same namespace`)
    this.#state.markFailed(this.#resource)
    return undefined
  }

  code({ language, source, sourceFrom }: CodeHolder): { text: string; field: Field } | undefined {
    if (source !== undefined) return { text: source, field: this.at('source') }
    if (sourceFrom?.configMapKeyRef) {
      const field = this.at('sourceFrom', 'configMapKeyRef')
      const bytes = field.#value('ConfigMap', sourceFrom.configMapKeyRef)
      return bytes && { text: field.#decode(sourceFrom.configMapKeyRef.key, bytes, language), field }
    }
    if (sourceFrom?.file === undefined) this.error('SourceMissing', 'there is no code; set source or sourceFrom')
    else {
      const remedy = 'apply it with "edgewright apply", or pipe "edgewright render" into kubectl'
      this.at('sourceFrom', 'file').error('SourceMissing', `the file was not inlined; ${remedy}`)
    }
    return undefined
  }

  /** `kubectl create configmap --from-file` keeps a file's bytes, in `binaryData` if they are not UTF-8. */
  #decode(key: string, bytes: Buffer, language?: string): string {
    const { text, warning } = decodeSourceLeniently(key, bytes, language)
    const { line = 1, column = 1 } = warning?.location ?? {}
    if (warning) this.warn(warning.reason, warning.message, { line, column })
    return text
  }

  #value(kind: 'Secret' | 'ConfigMap', { name, key }: KeyRef): Buffer | undefined {
    const files = this.at('name').files(kind, name)
    if (!files) return undefined
    if (Object.hasOwn(files, key)) return files[key]
    const remedy = didYouMean(key, Object.keys(files)) || '; add it there'
    this.at('key').error('ReferenceNotFound', `${kind} "${name}" has no key "${key}"${remedy}`)
    return undefined
  }

  #report(diagnostic: Diagnostic): void {
    this.#state.report({ ...diagnostic, resource: this.#resource, path: this.#path })
  }
}
