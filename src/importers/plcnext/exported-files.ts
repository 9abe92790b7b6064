import type { Declared } from '../../project/project.ts'
import { type FieldPath, formatPath } from '../../resources/diagnostic.ts'
import type { Kind } from '../../resources/generated/kinds.ts'
import { isMap } from '../../resources/reading/manifest.ts'
import { type Resource, formatRef, refOf } from '../../resources/resource.ts'
import type { Remark } from '../xml/element.ts'
import { element, formatXml, type XmlNode } from '../xml/write-xml.ts'
import { rootElements, type Schema } from './conventions.ts'

/** The resources that an export reads, and the files and remarks that it makes of them. */
export class ExportedFiles {
  /** By path, from the project's folder on. */
  readonly files = new Map<string, string>()
  readonly remarks: Remark[] = []
  readonly declared: readonly Declared[]

  constructor(declared: readonly Declared[]) {
    this.declared = declared
  }

  all<K extends Kind>(kind: K): Resource<K>[] {
    return this.declared.flatMap(({ object }) => (object.kind === kind ? [object as unknown as Resource<K>] : []))
  }

  write(path: string, schema: Schema, children: (XmlNode | undefined)[], schemaVersion = '1.0'): void {
    const xmlns = schema === 'systemwatchdogconfig' ? undefined : `http://www.phoenixcontact.com/schema/${schema}`
    const attributes = { xmlns, schemaVersion: schema === 'dataloggerconfig' ? undefined : schemaVersion }
    this.files.set(path, formatXml(element(rootElements[schema], attributes, children)))
  }

  remark(resource: object, path: FieldPath, message: string): void {
    const manifest = this.declared.find(({ object }) => object === resource)?.manifest
    const { location } = manifest?.place({ severity: 'warning', reason: 'FieldIgnored', message, path }) ?? {}
    if (manifest && location)
      this.remarks.push({ location, message: `${formatRef(refOf(manifest.object))}: ${message}` })
  }

  /** Lists those of these fields that the manifest sets. */
  leaveOut(
    resource: object,
    at: FieldPath,
    names: readonly string[],
    reason = 'these files have no place for it',
  ): void {
    const given = this.declared.find(({ object }) => object === resource)?.manifest.object
    const parent = at.reduce<unknown>(
      (value, step) => (value as Record<string | number, unknown> | undefined)?.[step],
      given,
    )
    for (const name of names.filter((each) => isMap(parent) && parent[each] !== undefined))
      this.remark(resource, [...at, name], `left out ${formatPath([...at, name])}: ${reason}`)
  }
}
