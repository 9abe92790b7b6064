import type { DataUnit } from '../storage/data-units.ts'
import { PendingRestore } from '../storage/pending-restore.ts'
import type { Feature, HostContext } from './host-context.ts'

/** Closes what it has open of these units, waits for `swap`, and opens them again, also if `swap` fails. */
export type DataUser = (units: readonly DataUnit[], swap: () => Promise<void>) => Promise<void>

/** Those in this process who keep data open that a restore may replace. */
export const dataUsers: Feature<Set<DataUser>> = () => new Set()

/** Puts this process's share of a restore in place while the process runs. */
export async function swapWhileRunning(context: HostContext): Promise<void> {
  const pending = new PendingRestore(context.options.dataDir)
  const units = pending.waitingFor(context.host)
  if (units.length === 0) return
  let swap = (): Promise<void> => Promise.try(() => pending.swap(context.host))
  for (const user of await context.use(dataUsers)) swap = user.bind(undefined, units, swap)
  await swap()
}

/** The same for a process that has just started, and has opened nothing yet. */
export function swapAtStart({ options, host, log }: HostContext): void {
  try {
    new PendingRestore(options.dataDir).swap(host)
  } catch (error) {
    log.error({ err: error }, 'restored data could not be put in place')
  }
}
