import { readdirSync, readFileSync } from 'node:fs'
import { setImmediate as nextTurn } from 'node:timers/promises'

/** A process or a thread. */
export interface TaskStat {
  /** Its folder under /proc. */
  path: string
  id: number
  name: string
  /** CPU time so far, in the clock ticks that /proc/stat counts too. */
  ticks: number
  residentPages: number
  /** The core that it last ran on, as the kernel numbers them. */
  core: number
  /** 0 unless it is real-time. */
  realTimePriority: number
}

/** Empty where the file is gone, as those of processes are at any moment. */
export function readKernelFile(path: string): string {
  try {
    return readFileSync(path, 'utf8')
  } catch {
    return ''
  }
}

export function readTask(path: string): TaskStat[] {
  const [, id, name = '', rest] = /^(\d+) \((.*)\) (.*)/s.exec(readKernelFile(`${path}/stat`)) ?? []
  if (rest === undefined) return []
  const fields = rest.split(' ')
  // Numbered as in proc_pid_stat(5).
  const field = (number: number): number => Number(fields[number - 3])
  const ticks = field(14) + field(15)
  return [{ path, id: Number(id), name, ticks, residentPages: field(24), core: field(39), realTimePriority: field(40) }]
}

export function numberedFolders(folder: string): string[] {
  try {
    return readdirSync(folder).flatMap((name) => (/^\d+$/.test(name) ? [`${folder}/${name}`] : []))
  } catch {
    return []
  }
}

export function readProcesses(): TaskStat[] {
  return numberedFolders('/proc').flatMap(readTask)
}

export async function readThreads(): Promise<TaskStat[]> {
  const threads: TaskStat[] = []
  for (const folder of numberedFolders('/proc')) {
    threads.push(...numberedFolders(`${folder}/task`).flatMap(readTask))
    await nextTurn()
  }
  return threads
}
