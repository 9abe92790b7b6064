import { defineService } from '../../protocol/define-service.ts'
import { call, stream } from '../../rpc/service.ts'
import type { FindQuery } from './find-query.ts'
import type { Stage } from './pipeline.ts'

export interface QuerySource {
  file: string
  dateFields: string[]
}

/** Between the sandbox and a process that runs queries. Results travel as JSON text. */
export const queryService = defineService('queries', 'sandbox', {
  /** Batches of documents. */
  aggregate: stream<QuerySource & { stages: Stage[] }, string[]>(),
  find: call<QuerySource & FindQuery, { total: number; items: string }>(),
})
