import {
  type ComponentContent,
  type ComponentExtension,
  type ComponentMembers,
  componentPart,
  systemFields,
} from '../../protocol/parts/component.ts'
import type { CompiledCode } from '../../protocol/parts/sandbox-code.ts'
import type { NamedTypes } from '../../protocol/parts/type-definition.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import { refOf, type Resource } from '../../resources/resource.ts'
import { didYouMean } from '../../resources/suggestion.ts'
import { withoutDuplicates } from '../control/blocks.ts'
import { type Field, type LinkContext, type PartDraft, thisNode } from '../part-linker.ts'
import { globalEnv } from '../workloads/global-env.ts'
import { linkCode } from '../workloads/link-code.ts'
import { linkGrants, linkLimits } from '../workloads/link-grants.ts'
import { linkFieldTypes, linkType } from '../workloads/link-types.ts'
import { envValues } from '../workloads/secret-values.ts'

type Spec = Specs['Component']

async function linkMembers(
  context: LinkContext,
  field: Field,
  spec: Pick<Spec, 'fields' | 'functions' | 'config'>,
  named: readonly string[],
): Promise<ComponentMembers> {
  const { fields = [], functions = [], config = {} } = spec
  fields.forEach(({ key, type }, index) => {
    const at = field.at('fields', index)
    linkType(at, { type }, [...named, 'date'])
    if (systemFields.includes(key))
      at.at('key').error('Invalid', `every record has "${key}" already; choose another key`)
    if (fields.findIndex((each) => each.key === key) < index)
      at.at('key').error('Duplicate', `there is another field "${key}"; rename one of them`)
  })
  const compiled: [string, CompiledCode][] = []
  for (const each of withoutDuplicates(
    functions.map((holder, index) => ({ ...holder, field: field.at('functions', index) })),
    'function',
  )) {
    const code = await linkCode(context, each.field, each)
    if (code) compiled.push([each.name, code])
  }
  return { fields, functions: Object.fromEntries(compiled), config }
}

function linkIdl(
  field: Field,
  { idl = {}, functions = [], extensions = [] }: Spec,
): Pick<ComponentContent, 'types' | 'signatures'> {
  const types = (idl.types ?? {}) as NamedTypes
  const named = Object.keys(types)
  for (const [name, type] of Object.entries(types))
    linkFieldTypes(field.at('types', name, 'fields'), type?.fields, named)
  const known = [
    ...functions.map(({ name }) => name),
    ...extensions.flatMap((each) => each.functions?.map(({ name }) => `${each.name}.${name}`) ?? []),
  ]
  const signatures = (idl.functions ?? []).map(({ name, input, output }, index) => {
    const at = field.at('functions', index)
    if (!known.includes(name))
      at.at('name').error(
        'ReferenceNotFound',
        `there is no function "${name}"${didYouMean(name, known) || '; declare it'}`,
      )
    if (input) linkFieldTypes(at.at('input'), input, named)
    if (output) linkType(at.at('output'), output, named)
    return [name, { input, output }] as const
  })
  return { types, signatures: Object.fromEntries(signatures) as ComponentContent['signatures'] }
}

async function linkComponent(
  context: LinkContext,
  resource: Resource<'Component'>,
): Promise<PartDraft<ComponentContent>> {
  const { spec, metadata } = resource
  const field = context.specField(resource)
  const idl = linkIdl(field.at('idl'), spec)
  const named = Object.keys(idl.types)
  const own = await linkMembers(context, field, spec, named)
  const extensions: ComponentExtension[] = []
  for (const each of withoutDuplicates(
    (spec.extensions ?? []).map((extension, index) => ({ ...extension, field: field.at('extensions', index) })),
    'extension',
  )) {
    extensions.push({
      name: each.name,
      isActive: each.isActive,
      ...(await linkMembers(context, each.field, each, named)),
    })
  }
  const usesGlobalEnv = [own, ...extensions].some(({ functions }) =>
    Object.values(functions).some(({ names }) => names.includes('$globalEnv')),
  )
  const content = {
    ...own,
    ...idl,
    name: spec.name ?? metadata.name,
    uid: metadata.uid,
    extensions,
    env: envValues(field, spec),
    globalEnv: usesGlobalEnv ? context.derive(globalEnv) : undefined,
    grants: linkGrants(field, spec),
    limits: linkLimits(field.at('limits'), spec.limits),
    deletionPolicy: spec.deletionPolicy,
  }
  return {
    type: componentPart,
    name: metadata.name,
    sources: [refOf(resource)],
    dependsOn: usesGlobalEnv ? [thisNode] : [],
    content,
  }
}

export default async function linkComponents(context: LinkContext): Promise<PartDraft<ComponentContent>[]> {
  const components = context.all('Component')
  withoutDuplicates(
    components.map((each) => ({ name: each.spec.name ?? each.metadata.name, field: context.specField(each) })),
    'Component named',
  )
  const drafts = []
  for (const component of components) drafts.push(await linkComponent(context, component))
  return drafts
}
