import { numberedFolders, readKernelFile } from '../monitor/process-table.ts'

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

export function activityOf(pid: number): Activity {
  const threads = numberedFolders(`/proc/${pid}/task`).map((thread) => readKernelFile(`${thread}/status`))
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
