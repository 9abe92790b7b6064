import { plcRestoreService } from '../../protocol/services/recovery.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { swapAtStart, swapWhileRunning } from '../../runtime/restored-data.ts'

export default function serveRestores(context: HostContext): void {
  swapAtStart(context)
  context.serve(plcRestoreService, { swap: () => swapWhileRunning(context) })
}
