import * as z from 'zod/mini'
import { call } from '../../rpc/service.ts'
import { defineService } from '../define-service.ts'
import { functionEnvironments } from '../parts/function.ts'

const urlRequest = z.object({
  /** A Function's name, tag or uid. */
  ref: z.string(),
  environment: z.enum(functionEnvironments),
  /** Without it the URL lasts until it is revoked. */
  lifetimeMs: z.optional(z.number().check(z.positive(), z.lte(1e13))),
})

export const functionsService = defineService('functions', 'sandbox', {
  /** Whoever has the URL can run the Function, so making one counts as a write. */
  signUrl: call<z.infer<typeof urlRequest>, { origin: string; path: string; resource: string }>('write', urlRequest),
})
