import { statfs } from 'node:fs/promises'
import { totalmem } from 'node:os'
import type { Gauge } from '../../protocol/parts/system-monitor.ts'
import type { CoreLoad } from './cpu-load.ts'
import { readKernelFile } from './process-table.ts'

/** In percent. */
export interface Loads {
  cores: CoreLoad[]
  ram: number
  fileSystem: number
}

/** Of the machine, or of the agent's container if that is fuller. Caches that the kernel can drop do not count. */
export function ramLoad(): number {
  const availableKb = Number(/^MemAvailable: +(\d+)/m.exec(readKernelFile('/proc/meminfo'))?.[1])
  const machine = 1 - (availableKb * 1024) / totalmem()
  const group = `/sys/fs/cgroup${/^0::(.*)$/m.exec(readKernelFile('/proc/self/cgroup'))?.[1] ?? ''}`
  const limit = Number(readKernelFile(`${group}/memory.max`))
  if (!(limit > 0)) return 100 * machine
  const caches = readKernelFile(`${group}/memory.stat`).matchAll(/^(?:in)?active_file (\d+)$/gm)
  const used = caches.reduce(
    (rest, [, bytes]) => rest - Number(bytes),
    Number(readKernelFile(`${group}/memory.current`)),
  )
  return 100 * Math.max(machine, used / limit)
}

/** As `df` counts: blocks that only root may use are left out. */
export async function fileSystemBytes(folder: string): Promise<{ used: number; capacity: number }> {
  const { blocks, bfree, bavail, bsize } = await statfs(folder)
  return { used: (blocks - bfree) * bsize, capacity: (blocks - bfree + bavail) * bsize }
}

/** `undefined` for a core that does not exist. */
export function loadOf(gauge: Gauge, loads: Loads): number | undefined {
  if (gauge.of !== 'Cpu') return gauge.of === 'Ram' ? loads.ram : loads.fileSystem
  const cores = loads.cores.map((levels) => levels[gauge.priolevel])
  if (gauge.cpu === 0) return cores.reduce((sum, load) => sum + load, 0) / cores.length
  return gauge.cpu < 0 ? Math.max(...cores) : cores[gauge.cpu - 1]
}

export function describeGauge(gauge: Gauge): string {
  if (gauge.of !== 'Cpu') return gauge.of === 'Ram' ? 'RAM use' : 'file system use'
  const load = ['load', 'real-time load', 'high-priority load'][gauge.priolevel]
  return `the ${load} of ${gauge.cpu > 0 ? `core ${gauge.cpu}` : gauge.cpu === 0 ? 'all cores' : 'the busiest core'}`
}
