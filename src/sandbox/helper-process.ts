import { type ChildProcess, fork } from 'node:child_process'
import { getPriority, setPriority } from 'node:os'
import { Worker } from 'node:worker_threads'

// Users' queries run in processes: nothing else stops SQLite in mid-query, and a thread that runs out of memory can
// abort its whole process.

export function forkHelper(file: URL, args: string[], nodeFlags: string[] = []): ChildProcess {
  const child = fork(file, args, {
    execArgv: [...process.execArgv, ...nodeFlags],
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  })
  // Its end is reported by `exit`.
  return child.on('error', () => undefined)
}

/** Called first in a helper. It gives way to the gateway, and ends with the sandbox even in mid-query. */
export function becomeHelper(): void {
  const watch = `setInterval(() => process.ppid === ${process.ppid} || process.kill(process.pid, 'SIGKILL'), 500)`
  new Worker(watch, { eval: true, execArgv: [] }).unref()
  setPriority(Math.min(19, getPriority() + 5))
}
