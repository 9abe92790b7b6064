import type { Identity } from '../access/identity.ts'
import { definePart } from '../part.ts'

export const gatewayIdentityPart = definePart<Identity>('gateway-identity', { host: 'sandbox' })
