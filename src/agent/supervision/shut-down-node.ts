import { setTimeout as delay } from 'node:timers/promises'
import { describeFailures } from '../../field/failure-text.ts'
import type { HostName } from '../../protocol/part.ts'
import { hostService } from '../../protocol/services/host.ts'
import { UserError } from '../../resources/error-message.ts'
import { clientOf, router } from '../../rpc/dispatcher.ts'
import { LocalSockets } from '../../runtime/local-sockets.ts'
import { findProcess } from '../../runtime/process-record.ts'
import { lockFolder } from '../../storage/folder-lock.ts'
import { terminate } from './child-process.ts'
import { rescueOutputs } from './output-rescue.ts'
import { activityOf } from './process-activity.ts'

const answerWithinMs = 5000
const claimWithinMs = 10_000

/** A process of release 0.1.0, or one on a read-only disk, has left no record. */
async function askForProcess(dataDir: string, host: HostName): Promise<number | undefined> {
  const sockets = new LocalSockets(dataDir)
  const client = clientOf(
    hostService(host),
    router(async (request) => [await sockets.reach(host), request]),
  )
  const found = await client.describe(undefined, { signal: AbortSignal.timeout(answerWithinMs) }).catch(() => undefined)
  sockets.close()
  return found?.pid
}

/** A PLC process that was killed, or could not reach a device, has left safe values undelivered. */
async function deliverWhatIsLeft(dataDir: string): Promise<void> {
  const rescue = await rescueOutputs(dataDir)
  const undelivered = await rescue.tried.finally(() => rescue.close())
  if (undelivered.length > 0)
    throw new UserError(`the node has ended, but the safe value has not reached ${describeFailures(undelivered)}`)
}

/**
 * Ends whichever of a node's processes run, in the order of a deliberate shutdown, and tells of each. It holds the data
 * folder meanwhile, so that no new agent adopts a process that is about to end.
 */
export async function shutDownNode(dataDir: string, onEnded: (host: HostName) => void): Promise<void> {
  async function end(host: HostName): Promise<void> {
    const pid = findProcess(dataDir, host) ?? (await askForProcess(dataDir, host))
    if (pid === undefined) return
    // A process that is held cannot act on SIGTERM, and its outputs stay as they are until it is gone.
    await terminate(pid, host === 'plc' && activityOf(pid).isHeld ? 'SIGKILL' : 'SIGTERM')
    if (findProcess(dataDir, host) === pid) throw new UserError(`the ${host} process ${pid} does not end`)
    onEnded(host)
  }

  /** An agent that is starting has the folder before it can be found. */
  async function claimFolder(): Promise<() => void> {
    for (const deadline = performance.now() + claimWithinMs; ; await delay(100)) {
      await end('agent')
      try {
        return lockFolder(dataDir)
      } catch (error) {
        if (performance.now() > deadline) throw error
      }
    }
  }

  let release: (() => void) | undefined
  try {
    release = await claimFolder()
  } finally {
    // Whatever has gone wrong, the machine must stop.
    await end('sandbox')
      .finally(() => end('plc'))
      .finally(() => deliverWhatIsLeft(dataDir))
      .finally(release)
  }
}
