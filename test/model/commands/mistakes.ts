import { checkAll } from '../checks/all.ts'
import { expectProjects } from '../checks/whole-projects.ts'
import { manifestsOf } from '../manifests.ts'
import { hasControl, programsOf } from '../project.ts'
import { Violation } from '../violation.ts'
import { change } from './save.ts'
import type { Step, StepKind } from './step.ts'

const selectorTypo: Step = {
  text: 'misspell every nodeSelector, and mend it',
  async run(model, rig) {
    const { project } = model
    const misspelt = manifestsOf(project, rig.field, { lien: 'a' })
    await change(model, rig, project.local ? { local: project.local } : {}, () => rig.saveText(misspelt))
    await rig.eventually(() => checkAll(model, rig))
    model.settle()
    await change(model, rig, project)
  },
}

const fieldTypo = (number: number): Step => ({
  text: `change p${number} beside a misspelt field, and take both back`,
  async run(model, rig) {
    const project = structuredClone(model.project)
    programsOf(project).find((each) => each.number === number)!.version++
    const misspelt = manifestsOf(project, rig.field).replace('"spec":{', '"spec":{"nodeSelektor":{},')
    await expectProjects(rig, 0, async () => {
      if ((await rig.trySave(misspelt)) === 'Applied')
        throw new Violation(4, 'files with a mistake were applied', misspelt)
    })
    await change(model, rig, model.project)
  },
})

/** Slips that are put right a moment later. */
export const mistakes: StepKind[] = [
  { weight: 4, plan: ({ project }) => hasControl(project) && selectorTypo },
  { weight: 2, plan: ({ project }, pick) => fieldTypo(pick(programsOf(project)).number) },
]
