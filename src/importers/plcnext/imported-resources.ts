import type { FieldPath } from '../../resources/diagnostic.ts'
import { isMap, type ManifestObject } from '../../resources/reading/manifest.ts'
import { apiVersion } from '../../resources/resource.ts'
import type { XmlElement } from '../xml/element.ts'

const maxNameLength = 56

function slugOf(text: string): string {
  const plain = text.normalize('NFKD').replaceAll(/\p{M}/gu, '')
  const words =
    plain
      .replaceAll(/([a-z\d])([A-Z])/g, '$1-$2')
      .toLowerCase()
      .match(/[a-z\d]+/g) ?? []
  return words.join('-').slice(0, maxNameLength).replace(/-$/, '')
}

/** Removes what is unset or empty, in place, so that origins stay known. */
function tidy(value: unknown): void {
  if (Array.isArray(value)) value.forEach(tidy)
  if (!isMap(value)) return
  for (const [key, member] of Object.entries(value)) {
    tidy(member)
    const isEmpty = typeof member === 'object' && member !== null && Object.keys(member).length === 0
    if (member === undefined || (isEmpty && key !== 'simulated')) Reflect.deleteProperty(value, key)
  }
}

/** The manifests that an import has made, and where in the XML each part of them came from. */
export class ImportedResources {
  readonly all: ManifestObject[] = []
  readonly #names = new Set<string>()
  readonly #origins = new WeakMap<object, XmlElement>()

  /** A name that Kubernetes takes, and that no other resource of the kind has. */
  nameFor(kind: string, wanted: string): string {
    const slug = slugOf(wanted) || kind.toLowerCase()
    let name = slug
    for (let count = 2; this.#names.has(`${kind}/${name}`); count++) name = `${slug}-${count}`
    this.#names.add(`${kind}/${name}`)
    return name
  }

  add(
    kind: string,
    metadata: { name: string; annotations?: Record<string, string | undefined> },
    spec: object,
    origin: XmlElement,
  ): void {
    for (const part of [metadata, spec]) tidy(part)
    const body =
      kind === 'Secret' ? { apiVersion: 'v1', kind, metadata, stringData: spec } : { apiVersion, kind, metadata, spec }
    this.all.push(this.from(origin, body as ManifestObject))
  }

  from<T extends object>(origin: XmlElement, part: T): T {
    this.#origins.set(part, origin)
    return part
  }

  /** The element that lies closest to a field. */
  originOf(object: ManifestObject, path: FieldPath): XmlElement {
    let origin = this.#origins.get(object) as XmlElement
    let value: unknown = object
    for (const step of path) {
      value = (value as Record<string | number, unknown> | undefined)?.[step]
      origin = this.#origins.get(value as object) ?? origin
    }
    return origin
  }
}
