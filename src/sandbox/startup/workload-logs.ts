import { workloadLogsService } from '../../protocol/services/workload-logs.ts'
import type { Feature } from '../../runtime/host-context.ts'
import { workloadLogs } from '../logs/workload-logs.ts'

const serveLogs: Feature<void> = async (context) => {
  const logs = await context.use(workloadLogs)
  context.serve(workloadLogsService, { read: (query, { signal }) => logs.read(query, signal) })
}

export default serveLogs
