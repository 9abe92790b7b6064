import { readdirSync } from 'node:fs'
import { readKernelFile } from '../monitor/process-table.ts'

/** What the kernel shows of a process that does not answer. */
export interface Activity {
  /** A signal or a debugger holds one of its threads. */
  isHeld: boolean
  /** A thread runs, or waits for a core. */
  isRunnable: boolean
  waitsForDisk: boolean
  /** Grows whenever any thread gets a core. */
  switches: number
}

function threadsOf(pid: number): string[] {
  try {
    return readdirSync(`/proc/${pid}/task`)
  } catch {
    return []
  }
}

export function activityOf(pid: number): Activity {
  const threads = threadsOf(pid).map((thread) => readKernelFile(`/proc/${pid}/task/${thread}/status`))
  const states = new Set(threads.map((status) => /^State:\s+(\S)/m.exec(status)?.[1]))
  const counts = threads.flatMap((status) =>
    Array.from(status.matchAll(/ctxt_switches:\s+(\d+)/g), ([, count]) => Number(count)),
  )
  return {
    isHeld: states.has('T') || states.has('t'),
    isRunnable: states.has('R'),
    waitsForDisk: states.has('D'),
    switches: counts.reduce((sum, count) => sum + count, 0),
  }
}
