import { mkdir, readdir, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { toJson } from '../../ports/json-text.ts'
import type { Threshold } from '../../protocol/parts/system-monitor.ts'
import { workloadLogsService } from '../../protocol/services/workload-logs.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { broker } from '../notifications/broker.ts'
import type { Loads } from './loads.ts'
import { readKernelFile, readProcesses, readThreads } from './process-table.ts'

const keptFolders = 10
const listed = 20
const threadSampleMs = 200
const logTimeoutMs = 2000

const jsonLines = (items: readonly unknown[]): string => items.map((item) => `${toJson(item)}\n`).join('')

async function busiestThreads(): Promise<string> {
  const before = new Map((await readThreads()).map(({ id, ticks }) => [id, ticks]))
  await delay(threadSampleMs)
  const threads = (await readThreads()).map(({ id, name, core, realTimePriority, ticks }) => {
    return { id, name, core: core + 1, realTimePriority, ticks: ticks - (before.get(id) ?? 0) }
  })
  return jsonLines(threads.sort((a, b) => b.ticks - a.ticks).slice(0, listed))
}

function largestProcesses(): string {
  const processes = readProcesses().map(({ id, name, residentPages }) => ({ id, name, residentPages }))
  return jsonLines(processes.sort((a, b) => b.residentPages - a.residentPages).slice(0, listed))
}

async function workloadLogs(context: HostContext): Promise<string> {
  const batches = context.client(workloadLogsService).read({ tail: 500 }, { signal: AbortSignal.timeout(logTimeoutMs) })
  return jsonLines((await Array.fromAsync(batches).catch(() => [])).flat())
}

/** Writes `diagnostics/<time>_<name>/` with what the threshold's set asks for, and keeps the newest ten folders. */
export async function collectDiagnostics(context: HostContext, threshold: Threshold, loads: Loads): Promise<void> {
  const { collectLogs, cpuLoads, ramLoads } = threshold.collect
  if (!collectLogs && !cpuLoads && !ramLoads) return
  const time = new Date().toISOString()
  const files = {
    'event.json': JSON.stringify({ time, threshold, loads }, undefined, 2),
    ...(ramLoads && { 'meminfo.txt': readKernelFile('/proc/meminfo'), 'processes.jsonl': largestProcesses() }),
    ...(cpuLoads && { 'threads.jsonl': await busiestThreads() }),
    ...(collectLogs && {
      'notifications.jsonl': jsonLines((await context.use(broker)).recent),
      'workload-logs.jsonl': await workloadLogs(context),
      'metrics.txt': await context.gatherMetrics(),
    }),
  }

  const root = join(context.options.dataDir, 'diagnostics')
  await mkdir(root, { recursive: true, mode: 0o700 })
  const older = (await readdir(root)).filter((name) => /^\d{8}T/.test(name)).sort()
  for (const name of older.slice(0, 1 - keptFolders)) await rm(join(root, name), { recursive: true, force: true })
  const folder = join(root, `${time.replaceAll(/[-:]/g, '')}_${threshold.name}`)
  await mkdir(folder)
  for (const [name, text] of Object.entries(files)) await writeFile(join(folder, name), text)
}
