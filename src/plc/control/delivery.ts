import { mail } from '../data-space/area-map.ts'
import type { DataSpace, Patch } from '../data-space/data-space.ts'
import type { FieldIo } from '../field/field-io.ts'
import type { TaskSet } from '../tasks/task-set.ts'

/** Those that write the areas of a space. Without tasks, the main thread writes theirs. */
interface Writers {
  tasks: TaskSet | undefined
  field: FieldIo
}

/** Has each area's writer take patches, between two of its cycles. Forces replace all others. */
export async function deliverPatches(
  space: DataSpace,
  { tasks, field }: Writers,
  action: 'write' | 'force',
  patches: readonly Patch[],
): Promise<void> {
  const taskAreas = [...space.project.definition.tasks.keys()]
  const byArea = Map.groupBy(patches, ({ area }) => area)
  const concerned = taskAreas.filter((area) => action === 'force' || byArea.has(area))
  for (const area of concerned) space.stage(area, byArea.get(area) ?? [])
  await Promise.all([
    ...concerned.map(async (area) =>
      tasks ? tasks.deliver(area, mail[action]) : space.area(area).takeMail(mail[action]),
    ),
    field.set(
      action,
      patches.filter(({ area }) => area >= taskAreas.length),
    ),
  ])
}
