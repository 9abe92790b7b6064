import type { FunctionEnvironment } from '../../protocol/parts/function.ts'
import type { CompiledCode } from '../../protocol/parts/sandbox-code.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import type { Field, LinkContext } from '../part-linker.ts'
import { linkCode } from './link-code.ts'

export interface LinkedVersion {
  version: string
  code: CompiledCode
}

const onlyVersion = '0.1.0'

/** Compiles every version, and answers the two that the pointers name. */
export async function linkVersions(
  context: LinkContext,
  field: Field,
  spec: Specs['Function'],
): Promise<Record<FunctionEnvironment, LinkedVersion> | undefined> {
  const compiled = new Map<string, CompiledCode | undefined>()
  if (!spec.versions) compiled.set(onlyVersion, await linkCode(context, field, spec))
  for (const [index, each] of (spec.versions ?? []).entries()) {
    const at = field.at('versions', index)
    if (compiled.has(each.version)) at.at('version').error('Duplicate', `"${each.version}" is listed twice; rename one`)
    compiled.set(each.version, await linkCode(context, at, each))
  }
  const known = [...compiled.keys()]

  function follow(pointer: 'publicVersion' | 'devVersion'): LinkedVersion | undefined {
    const version = spec[pointer] ?? (known.length === 1 ? known[0] : undefined)
    if (version === undefined || !compiled.has(version)) {
      const cause = version === undefined ? 'there are several versions' : `there is no version "${version}"`
      field.at(pointer).error('ReferenceNotFound', `${cause}; set it to one of ${known.join(', ')}`)
      return undefined
    }
    const code = compiled.get(version)
    return code && { version, code }
  }

  const served = follow('publicVersion')
  const dev = spec.devVersion === undefined ? served : follow('devVersion')
  return served && dev && { public: served, dev }
}
