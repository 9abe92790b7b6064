import type { ProgramDefinition, TaskDefinition } from '../../ports/control-project.ts'
import type { AreaMap } from '../data-space/area-map.ts'
import type { CopyTable } from '../data-space/copy-table.ts'
import { DataSpace } from '../data-space/data-space.ts'
import { copyTableOf, type Feed, feedsOf } from '../data-space/wiring.ts'

/** All that a task's thread needs, worked out beforehand on the main thread. */
export interface TaskPlan {
  task: TaskDefinition
  area: number
  buffer: SharedArrayBuffer
  memory: WebAssembly.Memory | undefined
  maps: AreaMap[]
  programs: ProgramDefinition[]
  /** `inputs` come from other instances of the same task, just before this one runs. */
  instances: { name: string; program: string; offset: number; size: number; inputs: CopyTable }[]
  feeds: Feed[]
  /** The areas of the tasks that each user event runs. */
  userEvents: Map<string, number[]>
}

export function planTask({ project, buffer, memory, areas }: DataSpace, area: number): TaskPlan {
  const { tasks, programs } = project.definition
  const task = tasks[area] as TaskDefinition
  const own = project.wires.filter(({ start, end }) => start.port.area === area && end.port.area === area)
  const byInstance = Map.groupBy(own, ({ end }) => end.port.instance)
  const instances = task.instances.map(({ name, program }, index) => {
    const { offset = 0, block } = project.layout.areas[area]?.blocks[index] ?? {}
    return { name, program, offset, size: block?.size ?? 0, inputs: copyTableOf(byInstance.get(name) ?? []) }
  })
  const userEvents = new Map<string, number[]>()
  tasks.forEach(
    ({ trigger }, index) =>
      trigger.kind === 'user' && userEvents.set(trigger.event, [...(userEvents.get(trigger.event) ?? []), index]),
  )
  return {
    task,
    area,
    buffer,
    memory,
    maps: areas.map(({ map }) => map),
    programs: programs.filter(({ name }) => instances.some(({ program }) => program === name)),
    instances,
    feeds: feedsOf(project.wires, area),
    userEvents,
  }
}
