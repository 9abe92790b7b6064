import type { TaskDefinition, Trigger } from '../../ports/control-project.ts'
import { maxTasksPerEsm } from '../../ports/esm-data.ts'
import { defaultComponent, shortName } from '../../ports/layout.ts'
import { formatDuration, milliseconds } from '../../resources/duration.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import type { Field, LinkContext } from '../part-linker.ts'
import { withoutDuplicates } from './blocks.ts'

const longestUs = 30 * 60 * 1e6
const maxTasks = 32

/** A duration in microseconds, which is reported if it lies outside the bounds. */
export function durationWithin(field: Field, duration: string, leastUs: number, mostUs: number): number {
  const us = Math.round(milliseconds(duration) * 1000)
  if (us < leastUs || us > mostUs) {
    const range = `${formatDuration(leastUs / 1000)} to ${formatDuration(mostUs / 1000)}`
    field.error('Invalid', `${duration} is out of range; give a time from ${range}`)
  }
  return us
}

function timeOrOff(field: Field, duration: string | undefined, leastUs: number): number {
  return duration && milliseconds(duration) > 0 ? durationWithin(field, duration, leastUs, longestUs) : 0
}

function triggerOf({ cycleTime, spinTime = '0s', systemEvent, userEvent }: Specs['Task'], field: Field): Trigger {
  if (systemEvent) return { kind: 'system', event: systemEvent }
  if (userEvent) return { kind: 'user', event: userEvent }
  if (!cycleTime) return { kind: 'idle' }
  const cycleTimeUs = durationWithin(field.at('cycleTime'), cycleTime, 1000, longestUs)
  const spinUs = durationWithin(field.at('spinTime'), spinTime, 0, Math.min(1000, cycleTimeUs / 4))
  return { kind: 'cyclic', cycleTimeUs, spinUs }
}

/** `takenNames` are the instance names that devices have. */
export function linkTasks(context: LinkContext, takenNames: readonly string[]): TaskDefinition[] {
  const owners = new Map(takenNames.map((name) => [name, 'an IoDevice']))
  const tasksOnEsm = new Map<number, number>()
  const named = context
    .all('Task')
    .map((task) => ({ task, name: task.spec.name ?? task.metadata.name, field: context.specField(task) }))

  return withoutDuplicates(named, 'Task named').map(({ task: { metadata, spec }, name, field }, position) => {
    tasksOnEsm.set(spec.esm, (tasksOnEsm.get(spec.esm) ?? 0) + 1)
    if (position === maxTasks) field.error('Invalid', `a node runs at most ${maxTasks} tasks; merge some`)
    else if (tasksOnEsm.get(spec.esm) === maxTasksPerEsm + 1) {
      field.at('esm').error('Invalid', `an ESM runs at most ${maxTasksPerEsm} tasks; move this one to another`)
    }

    const instances = (spec.programs ?? []).flatMap(({ component = defaultComponent, name: own, program }, index) => {
      const instance = `${component}/${own}`
      const owner = owners.get(instance)
      field.at('programs', index, 'program').reference('Program', program)
      if (owner) {
        const message = `${owner} already has the name "${shortName(instance)}"; rename one of them`
        field.at('programs', index, 'name').error('Duplicate', message)
        return []
      }
      owners.set(instance, `an instance in Task "${metadata.name}"`)
      return [{ name: instance, program }]
    })
    return {
      name,
      resource: metadata.name,
      trigger: triggerOf(spec, field),
      priority: spec.priority,
      esm: spec.esm,
      watchdogUs: timeOrOff(field.at('watchdogTime'), spec.watchdogTime, 1000),
      thresholdUs: timeOrOff(field.at('executionTimeThreshold'), spec.executionTimeThreshold, 1),
      instances,
    }
  })
}
