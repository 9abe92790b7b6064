import { isDeepStrictEqual } from 'node:util'
import type { Model } from '../model.ts'
import { controlOf, isWhole, mixturesOf, type Project, setWires, wiresOf } from '../project.ts'
import type { Rig } from '../rig.ts'
import { Violation } from '../violation.ts'
import type { Pick, StepKind } from './step.ts'

/** Moves the model on to these files, and allows all that the plant may do on its way there. */
export function allowApply(model: Model, rig: Rig, project: Project) {
  const ways = mixturesOf(model.project, project).flatMap((mixture) => {
    const [applied, withOldSettings] = [model.copy(), model.copy()]
    applied.apply(mixture)
    // The EdgeNode is one more resource that may come last, even where only the API's copy of it differs.
    delete withOldSettings.project.local
    const { local: _node, ...control } = mixture
    withOldSettings.apply(control)
    return [applied, withOldSettings]
  })
  model.apply(project)
  rig.authorship.allowAnyOf([...ways, model])
  rig.authorship.allow(model)
}

async function save(model: Model, rig: Rig, project: Project) {
  const isChange = !isDeepStrictEqual(controlOf(model.project), controlOf(project))
  const { projectHash } = await rig.status()
  allowApply(model, rig, project)
  await rig.save(project)
  await rig.eventually(async () => {
    if (isChange && (await rig.status()).projectHash === projectHash)
      throw new Violation('none', 'a change did not arrive', 'the PLC has the same project as before')
  })
}

/** A step that saves what `change` makes of a copy of the files. Wires that lose an end go too. */
export function edit(
  weight: number,
  change: (project: Project, pick: Pick, model: Model) => string | false | undefined,
): StepKind {
  return {
    weight,
    plan(present, pick) {
      const project = structuredClone(present.project)
      const text = change(project, pick, present)
      if (!text) return
      const whole = wiresOf(project).filter((wire) => isWhole(project, wire))
      setWires(project, whole)
      return { text, run: (model, rig) => save(model, rig, project) }
    },
  }
}
