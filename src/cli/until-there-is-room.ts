import type { Logger } from 'pino'
import { Backoff } from '../pacing/backoff.ts'
import { errorMessage } from '../resources/error-message.ts'
import { isDiskFull } from '../storage/database-space.ts'

/** A full disk is no reason to stop a machine, so a server waits for room. Answers nothing if it is shut down first. */
export async function untilThereIsRoom<T>(
  what: string,
  write: () => Promise<T>,
  { log, shutdown }: { log: Logger; shutdown: AbortSignal },
): Promise<T | undefined> {
  let isTold = false
  for (const backoff = new Backoff(500, 2000); !shutdown.aborted; await backoff.wait(shutdown)) {
    try {
      return await write()
    } catch (error) {
      if (!isDiskFull(error)) throw error
      if (!isTold) log.warn({ cause: errorMessage(error) }, `${what} waits for room on the disk; the node runs on`)
      isTold = true
    }
  }
  return undefined
}
