import type { Model } from '../model.ts'
import { holdsAnyValue, instancesOf } from '../project.ts'
import type { Rig } from '../rig.ts'
import { Violation } from '../violation.ts'

/** Each instance has the retained value that it was last given, whatever has become of its port in between. */
export async function checkRetained(model: Model, rig: Rig) {
  const instances = instancesOf(model.project)
  if (instances.length === 0) return
  const values = await rig.plc.read({ paths: instances.map(({ name }) => `${name}.Kept`) }, rig.soon())
  for (const [index, instance] of instances.entries()) {
    const allowed = (holdsAnyValue(model.project, instance) && model.retained.get(instance.name)) || [0]
    if (allowed.includes(values[index] as number)) continue
    const what = values[index] === 0 ? 'a retained value was lost' : 'a retained value is not the last one'
    throw new Violation(
      5,
      what,
      `${instance.name}.Kept is ${JSON.stringify(values[index])}, not ${allowed.join(' or ')}`,
    )
  }
}
