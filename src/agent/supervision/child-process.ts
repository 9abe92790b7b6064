import { fork } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { setTimeout as delay } from 'node:timers/promises'
import { UserError } from '../../resources/error-message.ts'
import type { ChildName, Launch, LaunchResult } from '../../runtime/child-host.ts'

const loader = new URL('../../../bin/load-typescript.js', import.meta.url).href
const stopTimeoutMs = 20_000

// A task's thread must not wait for a helper of lower priority, nor lose its code. isolated-vm crashes with the snapshot.
export const nodeFlags: Record<ChildName, string[]> = {
  plc: ['--single-threaded-gc', '--expose-gc', '--no-memory-reducer', '--no-flush-bytecode', '--max-semi-space-size=1'],
  sandbox: ['--no-node-snapshot'],
}

/** Starts a process and resolves once it serves. */
export function launch(name: ChildName, message: Launch, onExit: (cause: string) => void): Promise<void> {
  const child = fork(new URL(`../../${name}/main.ts`, import.meta.url), {
    execArgv: [...nodeFlags[name], '--import', loader],
    // Left to itself the C library raises this threshold, and then keeps what compilers have freed.
    env: { MALLOC_MMAP_THRESHOLD_: '131072', ...process.env },
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    // A session of its own: Ctrl-C reaches only the agent, which stops the rest in order.
    detached: true,
  })
  child.unref()
  return new Promise((resolve, reject) => {
    let failure: string | undefined
    child.once('error', reject)
    child.once('exit', (code, signal) => {
      const cause = signal ?? `exit code ${code}`
      onExit(cause)
      reject(new UserError(failure ?? `the ${name} process ended as it started (${cause})`))
    })
    child.once('message', (result: LaunchResult) => {
      failure = result.failure
      child.ref()
      if (failure !== undefined) return
      child.disconnect()
      child.unref()
      resolve()
    })
    child.send(message)
  })
}

// A process that outlived an earlier agent is not our child, so there is no exit event to wait for.
function isRunning(pid: number): boolean {
  try {
    return !/\) [ZX] /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'))
  } catch {
    return false
  }
}

/** Asks a process to stop in good order, kills it if it does not, and resolves once it is gone. */
export async function terminate(pid: number, first: 'SIGTERM' | 'SIGKILL' = 'SIGTERM'): Promise<void> {
  for (const signal of [first, 'SIGKILL']) {
    if (!isRunning(pid)) return
    try {
      process.kill(pid, signal)
    } catch {
      return
    }
    const deadline = performance.now() + stopTimeoutMs
    while (isRunning(pid) && performance.now() < deadline) await delay(10)
  }
}
