import { parseSocketAddress } from '../../network/network-targets.ts'
import { unfitnessForOpcUa } from '../../pki/application-certificate.ts'
import type { Identity } from '../../protocol/access/identity.ts'
import { type OpcUaContent, opcUaPartName, opcUaServerPart } from '../../protocol/parts/opc-ua-server.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import { refOf } from '../../resources/resource.ts'
import { identityStore, trustStore } from '../access/certificate-stores.ts'
import type { Field, LinkContext, PartDraft } from '../part-linker.ts'

type Spec = Specs['OpcUaServer']

const weakPolicies = ['None', 'Basic128Rsa15', 'Basic256']

function linkEndpoints(field: Field, urls: readonly string[] = []): OpcUaContent['advertisedEndpoints'] {
  return urls.flatMap((url, index) => {
    const address = parseSocketAddress(url.replace(/^opc\.(tcp:.*?)\/?$/, '$1'))
    if (url.startsWith('opc.') && address?.protocol === 'tcp') return [{ host: address.host, port: address.port }]
    field.at(index).error('Invalid', 'write it like opc.tcp://gateway.example.org:14840')
    return []
  })
}

function linkIdentity(
  field: Field,
  { identityStore: name, alternativeNames, acceptPush }: Spec['certificate'],
): Identity | undefined {
  if (!name) return undefined
  if (alternativeNames && !acceptPush)
    field
      .at('alternativeNames')
      .warn('FieldIgnored', 'the certificate in identityStore has its own names; remove these')
  const identity = identityStore(field.at('identityStore'), name)
  const unfitness = identity && unfitnessForOpcUa(identity.cert)
  if (unfitness) field.at('identityStore').error('Invalid', `${unfitness}; issue another`)
  return identity
}

export default function linkOpcUaServer(context: LinkContext): PartDraft<OpcUaContent>[] {
  const servers = context.all('OpcUaServer')
  const [server, ...others] = servers
  const invalid = context.invalid.filter(({ kind }) => kind === 'OpcUaServer')
  const draft = { type: opcUaServerPart, name: opcUaPartName, sources: servers.map(refOf), dependsOn: invalid }
  if (!server) return invalid.length > 0 ? [{ ...draft, content: undefined, access: {} }] : []
  for (const other of others)
    context
      .specField(other)
      .error(
        'Duplicate',
        `OpcUaServer/${server.metadata.name} selects this node too; a node has one, so narrow a nodeSelector`,
      )

  const field = context.specField(server)
  const { port, hostname, portsToProvide, namespaceIndex, securityPolicies, anonymousAccess, maxSessions, ...spec } =
    server.spec
  const weak = securityPolicies.filter((policy) => weakPolicies.includes(policy))
  if (weak.length > 0)
    field
      .at('securityPolicies')
      .warn('WeakSecurity', `${weak.join(', ')} is not safe; remove it once no client needs it`)
  if (anonymousAccess === 'None' && securityPolicies.every((policy) => policy === 'None'))
    field
      .at('securityPolicies')
      .error('Invalid', 'with None alone nobody can log in; add a policy, which then encrypts passwords')
  const trusted = spec.trustStore ? trustStore(field.at('trustStore'), spec.trustStore) : undefined
  const content = {
    port,
    hostname,
    portsToProvide,
    namespaceIndex,
    anonymousAccess,
    maxSessions,
    securityPolicies: [...new Set(securityPolicies)],
    advertisedEndpoints: linkEndpoints(field.at('advertisedEndpoints'), spec.advertisedEndpoints),
    identity: linkIdentity(field.at('certificate'), spec.certificate),
    alternativeNames: spec.certificate.alternativeNames ?? [],
    acceptPush: spec.certificate.acceptPush,
    trust: { certificates: [], revocations: [], ...trusted, allWhenEmpty: spec.trustAllWhenEmpty },
  }
  const trust = spec.trustStore && !trusted ? undefined : content.trust
  // Of several servers, it is not known which one the node runs.
  return [{ ...draft, content, access: others.length > 0 ? {} : { anonymousAccess, trust } }]
}
