import type { Specs } from '../../resources/generated/kinds.ts'
import type { Identity, TrustStore } from '../access/identity.ts'
import { definePart } from '../part.ts'

type Spec = Specs['OpcUaServer']

export interface OpcUaContent extends Pick<
  Spec,
  'port' | 'hostname' | 'portsToProvide' | 'namespaceIndex' | 'securityPolicies' | 'anonymousAccess' | 'maxSessions'
> {
  advertisedEndpoints: { host: string; port: number }[]
  identity?: Identity
  alternativeNames: string[]
  acceptPush: boolean
  trust: TrustStore & { allWhenEmpty: boolean }
}

/** A node has at most one, so a renamed resource is the same part. */
export const opcUaPartName = 'node'
export const opcUaServerPart = definePart<OpcUaContent>('opc-ua-server', {
  host: 'plc',
  after: ['control', 'logger-session'],
})
