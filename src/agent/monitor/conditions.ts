import type { Threshold } from '../../protocol/parts/system-monitor.ts'
import type { NodeCondition } from '../../protocol/report.ts'
import { describeGauge } from './loads.ts'

const conditionTypes = { Cpu: 'CpuPressure', Ram: 'MemoryPressure', OFs: 'DiskPressure' }

export function describeExcess({ name, gauge, upperThresh }: Threshold): string {
  return `${name}: ${describeGauge(gauge)} rose above ${upperThresh} %`
}

export function pressureConditions(exceeded: readonly Threshold[]): NodeCondition[] {
  return Object.entries(conditionTypes).map(([of, type]) => {
    const causes = exceeded.filter(({ gauge }) => gauge.of === of).map(describeExcess)
    return causes.length > 0
      ? { type, status: 'True', reason: 'ThresholdExceeded', message: causes.join('; ') }
      : { type, status: 'False', reason: 'WithinThresholds', message: 'No threshold is exceeded.' }
  })
}
