import { nativeLogsService, workloadLogsService } from '../../protocol/services/workload-logs.ts'
import { CodedError } from '../../resources/coded-error.ts'
import type { Feature } from '../../runtime/host-context.ts'
import { workloadLogs } from '../logs/workload-logs.ts'

const isNotFound = (error: unknown): boolean => error instanceof CodedError && error.code === 'NotFound'

const serveLogs: Feature<void> = async (context) => {
  const logs = await context.use(workloadLogs)
  context.serve(workloadLogsService, {
    async *read(query, { signal }) {
      try {
        yield* logs.read(query, signal)
      } catch (error) {
        if (!isNotFound(error) || (query.kind ?? 'app').toLowerCase() !== 'app') throw error
        try {
          yield* context.client(nativeLogsService).read(query, { signal })
        } catch (other) {
          throw isNotFound(other) ? error : other
        }
      }
    },
  })
}

export default serveLogs
