import { productVersion } from '../resources/product-version.ts'
import { schemaOf } from '../resources/schema/defaults.ts'
import { groupOf } from './refusal.ts'
import { rootOf, servedTypes, type ServedType } from './served-types.ts'

const byVersion = Map.groupBy(servedTypes, ({ apiVersion }) => apiVersion)

function resourcesOf({ kind, plural, namespaced, shortNames, ours }: ServedType): object[] {
  const verbs = ['create', 'delete', 'deletecollection', 'get', 'list', 'patch', 'update', 'watch']
  const main = { name: plural, singularName: kind.toLowerCase(), namespaced, kind, verbs, shortNames }
  const status = { name: `${plural}/status`, singularName: '', namespaced, kind, verbs: ['get', 'patch', 'update'] }
  return ours ? [{ ...main, categories: ['edgewright'] }, status] : [main]
}

/** `kubectl explain` reads the schemas, and `kubectl apply` looks at the patch operation before it leaves checks to us. */
function openApiOf(types: readonly ServedType[]): object {
  const identityOf = ({ kind }: ServedType): object => ({ group: groupOf(kind) ?? '', version: 'v1', kind })
  const paths = types.map((type) => {
    const patchTypes = ['json-patch', 'merge-patch', ...(type.ours ? [] : ['strategic-merge-patch'])]
    const patch = {
      'x-kubernetes-action': 'patch',
      'x-kubernetes-group-version-kind': identityOf(type),
      parameters: ['dryRun', 'fieldValidation'].map((name) => ({ name, in: 'query', schema: { type: 'string' } })),
      requestBody: { content: Object.fromEntries(patchTypes.map((name) => [`application/${name}+json`, {}])) },
      responses: { 200: { description: 'OK' } },
    }
    return [
      `/${rootOf(type.apiVersion)}/${type.namespaced ? 'namespaces/{namespace}/' : ''}${type.plural}/{name}`,
      { patch },
    ] as const
  })
  const schemas = types.map(
    (type) => [type.kind, { ...schemaOf(type.kind), 'x-kubernetes-group-version-kind': [identityOf(type)] }] as const,
  )
  const info = { title: 'Edgewright', version: productVersion }
  return {
    openapi: '3.0.0',
    info,
    paths: Object.fromEntries(paths),
    components: { schemas: Object.fromEntries(schemas) },
  }
}

const groups = [...byVersion.keys()]
  .filter((groupVersion) => groupVersion !== 'v1')
  .map((groupVersion) => {
    const preferredVersion = { groupVersion, version: 'v1' }
    return { name: groupVersion.split('/')[0], versions: [preferredVersion], preferredVersion }
  })

const documents = new Map<string, () => object>([
  [
    '/version',
    () => ({
      major: '1',
      minor: '37',
      gitVersion: `v1.37.0+edgewright.${productVersion}`,
      platform: `linux/${process.arch}`,
    }),
  ],
  ['/api', () => ({ kind: 'APIVersions', versions: ['v1'], serverAddressByClientCIDRs: [] })],
  ['/apis', () => ({ kind: 'APIGroupList', apiVersion: 'v1', groups })],
  [
    '/openapi/v3',
    () => ({
      paths: Object.fromEntries(
        [...byVersion.keys()].map(rootOf).map((root) => [root, { serverRelativeURL: `/openapi/v3/${root}` }]),
      ),
    }),
  ],
])
for (const group of groups)
  documents.set(`/apis/${group.name}`, () => ({ kind: 'APIGroup', apiVersion: 'v1', ...group }))
for (const [groupVersion, types] of byVersion) {
  const list = { kind: 'APIResourceList', apiVersion: 'v1', groupVersion, resources: types.flatMap(resourcesOf) }
  documents.set(`/${rootOf(groupVersion)}`, () => list)
  documents.set(`/openapi/v3/${rootOf(groupVersion)}`, () => openApiOf(types))
}

/** What clients read to learn which kinds there are. */
export function discoveryDocument(path: string): object | undefined {
  return documents.get(path.replace(/\/$/, ''))?.()
}
