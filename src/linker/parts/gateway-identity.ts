import type { Identity } from '../../protocol/access/identity.ts'
import { gatewayIdentityPart } from '../../protocol/parts/gateway-identity.ts'
import { identityStore } from '../access/certificate-stores.ts'
import { type LinkContext, type PartDraft, thisNode } from '../part-linker.ts'

export default function linkGatewayIdentity({ nodeSpec: { gateway }, nodeField }: LinkContext): PartDraft<Identity>[] {
  if (!gateway) return []
  return [
    {
      type: gatewayIdentityPart,
      name: 'node',
      sources: [thisNode],
      content: identityStore(nodeField.at('gateway', 'identityStore'), gateway.identityStore),
    },
  ]
}
