import { milliseconds } from '../../resources/duration.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import type { DiagnosticSet, MonitorSettings, Threshold } from './system-monitor.ts'

type Spec = Specs['SystemMonitor']
export type CpuEntry = NonNullable<Spec['cpuLoad']>[number]
export type MemEntry = NonNullable<Spec['memLoad']>[number]
type Entry = CpuEntry & MemEntry

const cpu = { upperThresh: 95, lowerThresh: 70 }
const reaction = 'Watchdog'

/** The same as on a PLCnext controller. */
export const builtIn: { cpuLoad: CpuEntry[]; memLoad: MemEntry[] } = {
  cpuLoad: [
    { name: 'Full.Load.Warn', ...cpu, priolevel: 0, upperDur: '10s' },
    { name: 'Disturb.Load.Warn', ...cpu, priolevel: 1, upperDur: '2s', diagSetName: 'std_cpu' },
    { name: 'Disturb.Load.Swd', ...cpu, priolevel: 1, upperDur: '15s', reaction, diagSetName: 'ext_cpu' },
    { name: 'Critical.Load.Warn', ...cpu, priolevel: 2, upperDur: '1s', diagSetName: 'std_cpu' },
    { name: 'Critical.Load.Swd', ...cpu, priolevel: 2, upperDur: '3s', reaction, diagSetName: 'ext_cpu' },
  ],
  memLoad: [
    { name: 'RamLoad.Warn', upperThresh: 90, lowerThresh: 85, diagSetName: 'std_ram' },
    { name: 'RamLoad.Swd', upperThresh: 95, lowerThresh: 90, reaction, diagSetName: 'std_ram' },
    { name: 'OFs.Load.Swd', mem: 'OFs', upperThresh: 97, lowerThresh: 90, reaction, diagSetName: 'standard' },
  ],
}

const builtInSets: [string, DiagnosticSet][] = [
  ['disabled', {}],
  ['standard', { collectLogs: true }],
  ['std_cpu', { cpuLoads: true }],
  ['ext_cpu', { collectLogs: true, cpuLoads: true }],
  ['std_ram', { collectLogs: true, ramLoads: true }],
]

export function diagnosticSetsOf(specs: readonly Spec[]): Map<string, DiagnosticSet> {
  const sets = new Map(builtInSets)
  for (const { name, ...set } of specs.flatMap((spec) => spec.diagnosticSets ?? [])) {
    sets.set(name, { ...sets.get(name), ...set })
  }
  return sets
}

function thresholdsOf(list: 'cpuLoad' | 'memLoad', specs: readonly Spec[]): Threshold[] {
  const sets = diagnosticSetsOf(specs)
  const byName = (entries: Entry[]): Map<string, Entry> => new Map(entries.map((entry) => [entry.name, entry]))
  const base = byName(builtIn[list])
  const declared = byName(specs.flatMap((spec): Entry[] => spec[list] ?? []))
  return [...new Set([...base.keys(), ...declared.keys()])].flatMap((name): Threshold[] => {
    const entry: Entry = { name, ...base.get(name), ...declared.get(name) }
    const { upperThresh = 100, cpu = -1, priolevel = 0, mem = 'Ram' } = entry
    // A restart frees no room on a disk, so that threshold stops a machine only where someone has declared it.
    const isWatchdog = entry.reaction === 'Watchdog' && (mem !== 'OFs' || declared.has(name))
    const reaction = declared.get(name)?.reaction ?? (isWatchdog ? 'BuiltInWatchdog' : 'Warning')
    if (reaction === 'None') return []
    return [
      {
        name,
        gauge: list === 'cpuLoad' ? { of: 'Cpu', cpu, priolevel } : { of: mem },
        upperThresh,
        lowerThresh: Math.min(entry.lowerThresh ?? upperThresh, upperThresh),
        upperMs: milliseconds(entry.upperDur ?? '1s'),
        lowerMs: milliseconds(entry.lowerDur ?? '60s'),
        reaction,
        collect: sets.get(entry.diagSetName ?? 'disabled') ?? {},
      },
    ]
  })
}

/** The built-in settings, with those of a node's SystemMonitors merged over them by name. */
export function monitorSettings(specs: readonly Spec[] = [], reboot = false): MonitorSettings {
  const percent = specs.find((spec) => spec.reserveFileSizeInPercent !== undefined)?.reserveFileSizeInPercent
  return {
    thresholds: [...thresholdsOf('cpuLoad', specs), ...thresholdsOf('memLoad', specs)],
    reserve: percent === undefined ? { percent: 12, maxBytes: 64 * 1024 * 1024 } : { percent },
    reboot,
  }
}
