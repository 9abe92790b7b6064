import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { errorMessage, UserError } from '../resources/error-message.ts'
import type { NodeOptions } from './host-context.ts'
import { createHost, type Plugins } from './host.ts'
import { runFolder } from './local-sockets.ts'
import { recordProcess } from './process-record.ts'

export type ChildName = 'plc' | 'sandbox'

/** The agent's one message to a new process. It holds a token, so it is not on the command line. */
export interface Launch {
  options: NodeOptions
  launchId: string
}

/** The process's one answer: empty once it serves. */
export interface LaunchResult {
  failure?: string
}

const orphanCheckMs = 2000

const answer = (result: LaunchResult): Promise<unknown> => new Promise((sent) => process.send?.(result, sent))

/** The whole life of a process that the agent starts. It outlives the agent's crash, and ends on SIGTERM. */
export async function runChildHost(name: ChildName, plugins: Plugins): Promise<void> {
  const [{ options, launchId }] = (await once(process, 'message')) as [Launch]
  const host = createHost(name, options, plugins, launchId)
  recordProcess(options.dataDir, name)
  // If the agent died before the record was there, a shutdown or the next agent may already have looked in vain.
  await nextTurn()
  if (!process.connected) process.exit(1)
  const started = host.start()

  let stopping: Promise<never> | undefined
  const stop = (code: number): void => {
    stopping ??= Promise.allSettled([started])
      .then(() => host.close())
      .then(() => process.exit(code))
  }
  process.on('SIGTERM', () => stop(0))
  // One forgotten promise in a side feature must not stop a machine.
  process.on('unhandledRejection', (error) => host.context.log.error({ err: error }, 'a promise failed unobserved'))
  // Without its data folder no agent can find this process again.
  setInterval(() => existsSync(runFolder(options.dataDir)) || stop(1), orphanCheckMs)

  try {
    await started
    await answer({})
  } catch (error) {
    if (!(error instanceof UserError)) console.error(error)
    await answer({ failure: errorMessage(error) })
    stop(1)
  }
}
