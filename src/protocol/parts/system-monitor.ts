import { definePart } from '../part.ts'

export type Gauge =
  /** `cpu` is a core from 1, 0 for all together, or -1 for the busiest. */
  { of: 'Cpu'; cpu: number; priolevel: 0 | 1 | 2 } | { of: 'Ram' | 'OFs' }

export interface DiagnosticSet {
  collectLogs?: boolean
  ramLoads?: boolean
  cpuLoads?: boolean
}

export interface Threshold {
  name: string
  gauge: Gauge
  upperThresh: number
  lowerThresh: number
  upperMs: number
  lowerMs: number
  /** `BuiltInWatchdog` is a Watchdog that nobody declared. Under `up` it only warns. */
  reaction: 'Warning' | 'Watchdog' | 'BuiltInWatchdog'
  collect: DiagnosticSet
}

export interface MonitorSettings {
  thresholds: Threshold[]
  reserve: { percent: number; maxBytes?: number }
  reboot: boolean
}

export const systemMonitorPart = definePart<MonitorSettings>('system-monitor', { host: 'agent' })
