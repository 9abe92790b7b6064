import { restoreService, trashService } from '../../protocol/services/recovery.ts'
import { CodedError } from '../../resources/coded-error.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { swapAtStart } from '../../runtime/restored-data.ts'
import { removeTree } from '../../storage/remove-tree.ts'
import { Trash } from '../../storage/trash.ts'
import { Restores } from '../restore/restores.ts'
import { uploadFolder } from '../restore/upload.ts'

const sweepEveryMs = 10_000

function keepWithinLimits(trash: Trash, context: HostContext): void {
  async function sweep(): Promise<void> {
    for (const { contents, expires } of await trash.sweep()) {
      const isEarly = expires > Date.now()
      context.notify({
        name: 'Arp.Agent.Trash.Erased',
        sender: 'Arp.Agent',
        severity: isEarly ? 'Warning' : 'Info',
        message: `erased from the trash ${isEarly ? 'to make room' : 'for its age'}: ${contents.join(', ')}`,
      })
    }
  }
  const failed = (error: unknown): void => context.log.debug({ err: error }, 'the trash could not be swept')
  const timer = setInterval(() => void sweep().catch(failed), sweepEveryMs).unref()
  context.onClose(() => clearInterval(timer))
}

export default async function serveRestores(context: HostContext): Promise<void> {
  swapAtStart(context)
  const { dataDir } = context.options
  await removeTree(uploadFolder(dataDir)).catch(() => undefined)
  const [restores, trash] = [new Restores(context), new Trash(dataDir)]
  keepWithinLimits(trash, context)

  async function listed(id: string): Promise<string> {
    if ((await trash.list()).some((entry) => entry.id === id)) return id
    throw new CodedError('NotFound', `the trash has no entry ${id}; "edgewright trash list" shows what it has`)
  }

  context.serve(restoreService, {
    begin: () => restores.beginUpload(),
    append: ({ id, bytes }) => restores.upload(id).append(bytes),
    commit: ({ id }, { user }) => restores.commitUpload(id, user),
  })
  context.serve(trashService, {
    list: () => trash.list(),
    restore: async ({ id }, { user }) => restores.restoreFrom(trash.folderOf(await listed(id)), 'the trash', user),
    erase: async ({ id }) => trash.erase(await listed(id)),
  })
}
