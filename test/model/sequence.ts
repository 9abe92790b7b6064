import { setTimeout as delay } from 'node:timers/promises'
import * as fc from 'fast-check'
import { checkAll } from './checks/all.ts'
import { commandsUpTo } from './commands/all.ts'
import { allowApply } from './commands/save.ts'
import type { Step } from './commands/step.ts'
import { Model } from './model.ts'
import { firstProject } from './project.ts'
import { describeFailure, type Taken } from './report.ts'
import { Rig } from './rig.ts'
import { settings } from './settings.ts'
import { Violation } from './violation.ts'

export interface Failure {
  kind: string
  seed: number
  step: number
  report: string
}

/** What the last step sets off late has this long to show. */
const afterwardsMs = 1000

const firstStep: Step = {
  text: 'start up with the first project',
  run(model, rig) {
    allowApply(model, rig, firstProject(0))
    return rig.plant.start()
  },
}

/** Runs the steps of one seed on a fresh plant, up to a violation. */
export async function runSequence(seed: number, length: number) {
  const [commands] = await fc.sample(commandsUpTo(length), { seed, numRuns: 1 })
  const model = new Model()
  await using rig = await Rig.create(firstProject(0))
  const taken: Taken[] = []
  const failures: Failure[] = []

  function note(violation: Violation) {
    const { kind } = violation
    if (failures.some((each) => each.kind === kind)) return
    failures.push({ kind, seed, step: model.step, report: describeFailure(violation, seed, taken, rig) })
  }
  // A wrong write passes, and the model still fits the plant. So one at every start need not hide all else.
  if (settings.goOn) rig.onWrongWrite = note

  async function perform({ text, run }: Step) {
    const at = performance.now()
    taken.push({ text, at })
    // With new inputs at each step, an output that stands still or an input that is not fresh shows at once.
    rig.authorship.allow(model)
    rig.setInputs(model.step)
    await run(model, rig)
    await rig.eventually(() => checkAll(model, rig))
    model.settle()
    rig.authorship.allow(model)
    rig.authorship.expireEarlierPhases()
    rig.forgetDeadProcesses()
    if (settings.trace)
      console.log(`${seed} #${model.step} ${text}: ${model.state}, ${Math.round(performance.now() - at)} ms`)
  }

  function take(step: Step) {
    model.step++
    return perform(step)
  }

  try {
    await perform(firstStep)
    await fc.asyncModelRun(() => ({ model, real: { take } }), commands)
    await delay(afterwardsMs)
    await rig.eventually(() => checkAll(model, rig))
  } catch (error) {
    note(error instanceof Violation ? error : new Violation('none', 'a step failed', (error as Error).stack!))
  }
  return { steps: model.step, failures }
}
