import type { TaskDefinition } from '../../ports/control-project.ts'
import { exceptionSlots, maxTasksPerEsm } from '../../ports/esm-data.ts'
import { esmDataName } from '../../ports/layout.ts'
import { writeValue } from '../../ports/values.ts'
import {
  type Fault,
  latenessBoundsUs,
  type Spread,
  type TaskStatistics,
  fineLatenessBoundsUs,
} from '../../protocol/services/plc.ts'
import { figure } from '../data-space/area-map.ts'
import { DataSpace } from '../data-space/data-space.ts'

function coarsened(fineCounts: readonly number[]): number[] {
  const ends = [...latenessBoundsUs.map((bound) => fineLatenessBoundsUs.indexOf(bound) + 1), fineCounts.length]
  return ends.map((end, index) => fineCounts.slice(ends[index - 1] ?? 0, end).reduce((sum, count) => sum + count, 0))
}

export function statisticsOf(space: DataSpace, threadIdOf: (area: number) => number | undefined): TaskStatistics[] {
  return space.project.definition.tasks.map(({ name, trigger }, area) => {
    const figures = [...space.area(area).figures]
    const fineLatenessCounts = figures.slice(figure.histogram, figure.histogram + fineLatenessBoundsUs.length + 1)
    const spread = (first: number): TaskStatistics['durationUs'] => {
      const [last = 0, min = 0, max = 0, sum = 0] = figures.slice(first)
      return { last, min, max, sum }
    }
    return {
      name,
      cycleTimeUs: trigger.kind === 'cyclic' ? trigger.cycleTimeUs : 0,
      cycles: figures[figure.cycles] ?? 0,
      missedCycles: figures[figure.missed] ?? 0,
      thresholdExceeded: figures[figure.overThreshold] ?? 0,
      durationUs: spread(figure.duration),
      latenessUs: spread(figure.lateness),
      latenessCounts: coarsened(fineLatenessCounts),
      fineLatenessCounts,
      threadId: threadIdOf(area),
    }
  })
}

function taskInfo(task: TaskDefinition, statistics: TaskStatistics): object {
  const spread = (name: string, { last, min, max }: Spread): object => ({
    [`LAST_${name}`]: Math.round(last),
    [`MIN_${name}`]: Math.round(min),
    [`MAX_${name}`]: Math.round(max),
  })
  return {
    NAME: task.name.slice(0, 128),
    INTERVAL: statistics.cycleTimeUs,
    PRIORITY: task.priority,
    WATCHDOG: task.watchdogUs,
    EXEC_TIME_THRESHOLD: task.thresholdUs,
    EXEC_TIME_THRESHOLD_CNT: statistics.thresholdExceeded % 2 ** 32,
    ...spread('EXEC_DURATION', statistics.durationUs),
    ...spread('ACTIVATION_DELAY', statistics.latenessUs),
  }
}

const exceptionTypes: Fault['reason'][] = [
  'WatchdogExpired',
  'ProgramException',
  'OutOfMemory',
  'Halted',
  'ProcessFrozen',
]

/** Writes and publishes `ESM_DATA`. */
export function publishEsmData(space: DataSpace, fault: Fault | undefined): void {
  const { definition, directory } = space.project
  const statistics = statisticsOf(space, () => undefined)
  const padded = (items: object[], count: number): object[] =>
    Array.from({ length: count }, (_none, index) => items[index] ?? {})
  const count = Math.max(1, ...definition.tasks.map(({ esm }) => esm))
  const esms = Array.from({ length: Math.max(2, count) }, (_none, index) => {
    const tasks = definition.tasks.flatMap((task, area) =>
      task.esm === index + 1 ? [taskInfo(task, statistics[area] as TaskStatistics)] : [],
    )
    // HMIs watch this counter to see that the controller is alive.
    return {
      TASK_COUNT: tasks.length,
      TICK_COUNT: Math.floor(performance.now()) % 2 ** 32,
      TASK_INFOS: padded(tasks, maxTasksPerEsm),
    }
  })
  const exception = fault && {
    TYPE_ID: exceptionTypes.indexOf(fault.reason) + 1,
    SUB_TYPE: fault.reason,
    TASK_NAME: fault.task?.slice(0, 128) ?? '',
    PROGRAM_NAME: fault.instance ?? '',
    INFORMATION: fault.message.replaceAll('\0', ' ').slice(0, 128),
  }
  const value = {
    ESM_COUNT: count,
    ESM_INFOS: esms,
    EXCEPTION_COUNT: Number(Boolean(fault)),
    EXCEPTION_INFOS: padded(exception ? [exception] : [], exceptionSlots),
  }
  const { port, type } = directory.resolve(esmDataName)
  writeValue(type, space.views.data, space.area(port.area).map.work, value)
  space.goLive([port.area])
}
