import type { Registry } from 'prom-client'
import { readCounter, readGauge } from '../../metrics/read-metrics.ts'
import { latenessBoundsUs, type TaskStatistics } from '../../protocol/services/plc.ts'
import { Plc } from '../plc.ts'

export function registerTaskMetrics(registry: Registry, plc: Plc): void {
  const perTask = (value: (task: TaskStatistics) => number) => (): [Record<string, string>, number][] =>
    plc.statistics().map((task) => [{ task: task.name }, value(task)])
  readCounter(
    registry,
    'edgewright_task_cycles_total',
    'Cycles run.',
    perTask(({ cycles }) => cycles),
  )
  readCounter(
    registry,
    'edgewright_task_missed_cycles_total',
    'Cycles that fell due and were not run.',
    perTask(({ missedCycles }) => missedCycles),
  )
  readCounter(
    registry,
    'edgewright_task_threshold_exceeded_total',
    'Cycles that ended later than executionTimeThreshold.',
    perTask(({ thresholdExceeded }) => thresholdExceeded),
  )
  readCounter(
    registry,
    'edgewright_task_execution_seconds_total',
    'Time spent in cycles, preemption included.',
    perTask(({ durationUs }) => durationUs.sum / 1e6),
  )
  readGauge(
    registry,
    'edgewright_task_execution_max_seconds',
    'The longest cycle.',
    perTask(({ durationUs }) => durationUs.max / 1e6),
  )
  readGauge(registry, 'edgewright_plc_state', 'The state of the PLC.', () => [[{ state: plc.status().state }, 1]])
  readGauge(registry, 'edgewright_plc_forced_ports', 'Ports that are forced.', () => [[{}, plc.status().forced.length]])

  // The tasks count into buckets themselves, which the library's histogram has no way to take over.
  const name = 'edgewright_task_wake_latency_seconds'
  const samples = ({ name: task, latenessCounts, latenessUs }: TaskStatistics): object[] => {
    let sum = 0
    const buckets = latenessCounts.map((count, index) => {
      const bound = latenessBoundsUs[index]
      return { metricName: `${name}_bucket`, labels: { task, le: bound ? bound / 1e6 : '+Inf' }, value: (sum += count) }
    })
    return [
      ...buckets,
      { metricName: `${name}_sum`, labels: { task }, value: latenessUs.sum / 1e6 },
      { metricName: `${name}_count`, labels: { task }, value: sum },
    ]
  }
  const get = (): object => ({
    name,
    help: 'From when a cycle was due to its start.',
    type: 'histogram',
    values: plc.statistics().flatMap(samples),
  })
  registry.registerMetric({ name, get } as unknown as Parameters<Registry['registerMetric']>[0])
}
