import { readKernelFile, readTask, readThreads, type TaskStat } from './process-table.ts'

/** Percent, by priority level: all load, real-time threads, and those that outrank the kernel's interrupt threads. */
export type CoreLoad = [number, number, number]

const interruptThreadPriority = 50
const searchEveryMs = 5000

function readCores(): Map<number, { busy: number; total: number }> {
  const lines = readKernelFile('/proc/stat').matchAll(/^cpu(\d+) (.*)$/gm)
  return new Map(
    lines.map(([, core, counters = '']) => {
      const ticks = counters.split(' ', 8).map(Number)
      const [, , , idle = 0, waiting = 0] = ticks
      const total = ticks.reduce((sum, each) => sum + each, 0)
      return [Number(core), { busy: total - idle - waiting, total }]
    }),
  )
}

/** The kernel keeps a little of each core from real-time threads, so that much already counts as all of it. */
function realTimeShare(): number {
  const setting = (name: string): number => Number(readKernelFile(`/proc/sys/kernel/sched_rt_${name}_us`))
  return setting('runtime') > 0 ? setting('runtime') / setting('period') : 1
}

const percent = (part: number, whole: number): number => (whole > 0 ? Math.min(100, (100 * part) / whole) : 0)

/** Measures the load of each core since it was last asked. */
export class CpuLoad {
  #cores = readCores()
  #realTime: TaskStat[] = []
  #searchedAt = -Infinity
  readonly #share = realTimeShare()

  /** Searching all threads for real-time ones is costly, so it waits until a core's load is above `searchAbove`. */
  async sample(searchAbove: number): Promise<CoreLoad[]> {
    const cores = readCores()
    const spent = this.#realTime.flatMap((before) =>
      readTask(before.path).map((now) => ({ now, ticks: now.ticks - before.ticks })),
    )
    const loads = [...cores].map(([core, { busy, total }]): CoreLoad => {
      const before = this.#cores.get(core) ?? { busy, total }
      const elapsed = total - before.total
      const from = (priority: number): number => {
        const here = spent.filter(({ now }) => now.core === core && now.realTimePriority >= priority)
        return percent(
          here.reduce((sum, { ticks }) => sum + ticks, 0),
          elapsed * this.#share,
        )
      }
      return [percent(busy - before.busy, elapsed), from(1), from(interruptThreadPriority)]
    })
    this.#cores = cores
    this.#realTime = spent.map(({ now }) => now)

    const mayMatter = loads.some(([all]) => all >= searchAbove * this.#share)
    if (mayMatter && performance.now() - this.#searchedAt > searchEveryMs) {
      const known = new Set(this.#realTime.map(({ id }) => id))
      this.#realTime.push(...(await readThreads()).filter((each) => each.realTimePriority > 0 && !known.has(each.id)))
      this.#searchedAt = performance.now()
    }
    return loads
  }
}
