import { definePart } from '../part.ts'

export interface PlcSettings {
  state: 'Running' | 'Stopped'
  retainIntervalMs: number
  realTime: boolean
  keepCoresAwake: boolean
  restartAfterFault?: { maxAttempts: number; delayMs: number; resetAfterMs: number }
}

export const defaultPlcSettings: PlcSettings = {
  state: 'Running',
  retainIntervalMs: 1000,
  realTime: true,
  keepCoresAwake: true,
}

/** Apart from the project, so that a stop arrives even while the project does not link. */
export const plcSettingsPart = definePart<PlcSettings>('plc-settings', { host: 'plc' })
