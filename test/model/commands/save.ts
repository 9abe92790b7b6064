import { isDeepStrictEqual } from 'node:util'
import { expectProjects } from '../checks/whole-projects.ts'
import type { Model } from '../model.ts'
import { controlOf, isWhole, nodeOf, type Project, setWires, wiresOf } from '../project.ts'
import type { Rig } from '../rig.ts'
import { Violation } from '../violation.ts'
import { applyAndDie, differences, writeOneByOne } from './appliers.ts'
import type { Pick, Step, StepKind } from './step.ts'

/** Changes a copy of the files, and says how. */
export type Change = (project: Project, pick: Pick, model: Model) => string | false | undefined

/** Moves the model on to these files, and allows all that the plant may do on its way there. */
export function allowApply(model: Model, rig: Rig, project: Project) {
  // The node's settings travel apart from its project, even where only the API's copy of them differs.
  const [{ local: _settings, ...control }, { local: _earlier, ...earlierControl }] = [project, model.project]
  const ways = [model.project, { ...earlierControl, ...(project.local && { local: project.local }) }].map((files) => {
    const way = model.copy()
    way.apply(files)
    return way
  })
  const withOldSettings = model.copy()
  delete withOldSettings.project.local
  withOldSettings.apply(control)
  model.apply(project)
  rig.authorship.allowAnyOf([...ways, withOldSettings, model])
  rig.authorship.allow(model)
}

/** `write` puts the files in force. The PLC must go from its project to theirs in one step. */
export async function change(model: Model, rig: Rig, project: Project, write = () => rig.save(project)) {
  const isChange = !isDeepStrictEqual(controlOf(model.project), controlOf(project))
  const { projectHash } = await rig.status()
  allowApply(model, rig, project)
  await expectProjects(rig, Number(isChange), async () => {
    await write()
    await rig.eventually(async () => {
      if (isChange && (await rig.status()).projectHash === projectHash)
        throw new Violation('none', 'a change did not arrive', 'the PLC has the same project as before')
    })
  })
}

/** The ways in which a commit can reach the API. */
function stepsTo(project: Project, present: Project, text: string): Step[] {
  const saved: Step = { text, run: (model, rig) => change(model, rig, project) }
  const names = differences(present, project)
  if (names.length < 2 || names.includes('local') || nodeOf(project)?.state === 'Stopped') return [saved]
  const oneByOne: Step = {
    text: `${text}, written one by one`,
    async run(model, rig) {
      await change(model, rig, project, () => writeOneByOne(rig, present, project))
      await change(model, rig, project)
    },
  }
  const cutOff = (outcome: Project, ending: string): Step => ({
    text: `${text}, by an apply that is killed halfway and then ${ending}`,
    async run(model, rig) {
      await expectProjects(rig, 0, () => applyAndDie(rig, project))
      await change(model, rig, outcome)
    },
  })
  return [saved, saved, saved, oneByOne, cutOff(project, 'finished'), cutOff(present, 'reverted')]
}

/** Wires that lose an end go too. */
export function dropLooseWires(project: Project) {
  setWires(
    project,
    wiresOf(project).filter((wire) => isWhole(project, wire)),
  )
}

/** A step that commits what `make` makes of a copy of the files. */
export function edit(weight: number, make: Change): StepKind & { make: Change } {
  return {
    weight,
    make,
    plan(present, pick) {
      const project = structuredClone(present.project)
      const text = make(project, pick, present)
      if (!text) return
      dropLooseWires(project)
      return pick(stepsTo(project, present.project, text))
    },
  }
}
