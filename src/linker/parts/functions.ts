import {
  functionPart,
  type FunctionContent,
  type FunctionEnvironment,
  urlsRevokedAnnotation,
} from '../../protocol/parts/function.ts'
import type { EnvValues } from '../../protocol/parts/sandbox-code.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import { refOf, type Resource } from '../../resources/resource.ts'
import { thisNode, type Field, type LinkContext, type PartDraft, type PartLinker } from '../part-linker.ts'
import { linkVersions } from '../workloads/function-versions.ts'
import { globalEnv } from '../workloads/global-env.ts'
import { linkGrants, linkLimits } from '../workloads/link-grants.ts'
import { linkFieldTypes, linkType } from '../workloads/link-types.ts'
import { secretValues } from '../workloads/secret-values.ts'

type Spec = Specs['Function']

const minKeyLength = 32

function checkReferences(context: LinkContext): void {
  const owners = new Map<string, string>()
  for (const resource of context.all('Function')) {
    const { spec, metadata } = resource
    for (const [key, reference] of Object.entries({ name: spec.name ?? metadata.name, tag: spec.tag })) {
      if (reference === undefined) continue
      const owner = owners.get(reference) ?? metadata.name
      owners.set(reference, owner)
      if (owner === metadata.name) continue
      context
        .specField(resource)
        .at(key)
        .error('Duplicate', `Function/${owner} is called "${reference}" too; rename one`)
    }
  }
}

function linkEnv(field: Field, spec: Spec, environment: FunctionEnvironment): EnvValues {
  const plain = spec.env?.[environment] ?? {}
  const at = field.at('secretEnv', environment)
  const secrets = secretValues(at, spec.secretEnv?.[environment])
  for (const name of Object.keys(secrets).filter((each) => Object.hasOwn(plain, each))) {
    at.at(name).error('Duplicate', `env.${environment} sets "${name}" too; remove one`)
  }
  return { values: { ...plain, ...secrets }, secrets: Object.values(secrets) }
}

function linkPublic(field: Field, { spec, metadata }: Resource<'Function'>): FunctionContent['public'] {
  const settings = spec.public
  if (!settings?.enabled) return undefined
  const { apiUser, keyVersion, keySecretRef } = settings
  const key = keySecretRef && field.at('keySecretRef').secretValue(keySecretRef)
  if (key !== undefined && key.length < minKeyLength) {
    field
      .at('keySecretRef')
      .error('Invalid', `the key could be guessed; use at least ${minKeyLength} random characters`)
  }
  return { apiUser, keyVersion, revokedAt: metadata.annotations?.[urlsRevokedAnnotation], key }
}

function linkSignature(field: Field, signature: Spec['signature']): FunctionContent['signature'] {
  if (signature?.input) linkFieldTypes(field.at('input'), signature.input)
  if (signature?.output) linkType(field.at('output'), signature.output)
  return signature as FunctionContent['signature']
}

async function linkFunction(context: LinkContext, resource: Resource<'Function'>): Promise<PartDraft<FunctionContent>> {
  const { spec, metadata } = resource
  const field = context.specField(resource)
  const versions = await linkVersions(context, field, spec)
  const env = { dev: linkEnv(field, spec, 'dev'), public: linkEnv(field, spec, 'public') }
  const usesGlobalEnv = Object.values(versions ?? {}).some(({ code }) => code.names.includes('$globalEnv'))
  const settings = {
    name: spec.name ?? metadata.name,
    uid: metadata.uid,
    tag: spec.tag,
    globalEnv: usesGlobalEnv ? context.derive(globalEnv) : undefined,
    signature: linkSignature(field.at('signature'), spec.signature),
    public: linkPublic(field.at('public'), resource),
    grants: linkGrants(field, spec),
    limits: linkLimits(field.at('limits'), spec.limits),
    uploadMb: spec.limits.uploadMb,
  }
  const environments = versions && {
    dev: { ...versions.dev, env: env.dev },
    public: { ...versions.public, env: env.public },
  }
  const urls = settings.public
  return {
    type: functionPart,
    name: metadata.name,
    sources: [refOf(resource)],
    dependsOn: usesGlobalEnv ? [thisNode] : [],
    content: environments && { ...settings, environments },
    access: urls && {
      keyVersion: urls.keyVersion,
      revokedAt: urls.revokedAt,
      key: spec.public?.keySecretRef ? urls.key : null,
    },
  }
}

const linkFunctions: PartLinker<FunctionContent> = async (context) => {
  checkReferences(context)
  const drafts = []
  for (const resource of context.all('Function')) drafts.push(await linkFunction(context, resource))
  return drafts
}

export default linkFunctions
