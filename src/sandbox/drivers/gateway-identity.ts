import { gatewayIdentityPart } from '../../protocol/parts/gateway-identity.ts'
import { defineDriver } from '../../runtime/driver.ts'
import { gateway } from '../gateway/gateway.ts'

export default defineDriver(gatewayIdentityPart, async (context) => {
  const front = await context.use(gateway)
  return { apply: ({ content }) => front.setIdentity(content), remove: () => front.setIdentity(undefined) }
})
