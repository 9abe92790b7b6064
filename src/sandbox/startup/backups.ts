import { backupService } from '../../protocol/services/recovery.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { swapAtStart } from '../../runtime/restored-data.ts'
import { removeScratch } from '../backup/scratch.ts'

export default function serveBackups(context: HostContext): void {
  swapAtStart(context)
  removeScratch(context.options.dataDir)
  context.serve(backupService, {
    async *take({ history }, { user }) {
      yield* (await import('../backup/node-backup.ts')).takeBackup(context, { history, user })
    },
  })
}
