import { isAlive } from '../../support/processes.ts'
import { checkOutputs, expectSafeMoment } from '../checks/outputs.ts'
import { trips, watchdogMs } from '../manifests.ts'
import type { Model } from '../model.ts'
import { instancesOf, tasksOf } from '../project.ts'
import type { Rig } from '../rig.ts'
import { Violation } from '../violation.ts'
import { allowApply } from './save.ts'
import type { Step, StepKind } from './step.ts'

/** Beyond the watchdog, for the agent to notice a frozen process. */
const noticeMs = 3000

function fault(weight: number, reason: keyof typeof trips): StepKind {
  return {
    weight,
    plan({ project, state }, pick) {
      if (state !== 'Running') return
      const { name } = pick(instancesOf(project))
      return {
        text: `${name} faults with ${reason}`,
        run(model, rig) {
          model.trip(reason)
          rig.authorship.allow(model)
          return rig.plc.write({ values: [{ path: `${name}.Trip`, value: trips[reason] }] }, rig.soon())
        },
      }
    },
  }
}

function allowNewProcess(model: Model, rig: Rig) {
  rig.authorship.allowSafeValues(model)
  model.replaceProcess()
  rig.authorship.allow(model)
}

/** Each start of `up` applies the files. */
export function startUp(model: Model, rig: Rig) {
  allowApply(model, rig, model.project)
  return rig.plant.start()
}

export const killPlc: Step = {
  text: 'kill -9 the PLC process',
  async run(model, rig) {
    const pid = await rig.plant.pid('plc')
    const checkSafeMoment = expectSafeMoment(model, rig, 'the death of the PLC process')
    allowNewProcess(model, rig)
    process.kill(pid, 'SIGKILL')

    let [wasUnhealthy, isBack] = [false, false]
    const replaced = rig.eventually(async () => {
      if ((await rig.plant.pid('plc')) === pid)
        throw new Violation('none', 'the PLC process was not replaced', `${pid}`)
    })
    const watched = rig.eventually(async () => {
      wasUnhealthy = (await rig.health()) === 503
      if (!wasUnhealthy && !isBack) throw new Violation(6, '/healthz is good without a PLC process', 'it answers 200')
    })
    await Promise.all([replaced.finally(() => (isBack = true)), watched])
    await rig.eventually(checkSafeMoment)
    if (!wasUnhealthy && !rig.stalls.wasStalled())
      throw new Violation(6, '/healthz is good without a PLC process', 'it never answered 503')
  },
}

const freezePlc: Step = {
  text: 'freeze the PLC process',
  async run(model, rig) {
    const pid = await rig.plant.pid('plc')
    if (model.state === 'Running') model.trip('ProcessFrozen')
    allowNewProcess(model, rig)
    process.kill(pid, 'SIGSTOP')
    await rig.eventually(() => {
      if (isAlive(pid)) throw new Violation(6, 'a frozen PLC process goes unnoticed', `process ${pid} still stands`)
    }, watchdogMs + noticeMs)
  },
}

export const killUp: Step = {
  text: 'kill -9 up alone, and start it again',
  async run(model, rig) {
    await rig.killUp(false)
    await rig.eventually(() => checkOutputs(model, rig))
    await startUp(model, rig)
  },
}

export const cutPower: Step = {
  text: 'kill -9 every process, and start up again',
  async run(model, rig) {
    await rig.killUp(true)
    allowNewProcess(model, rig)
    await startUp(model, rig)
  },
}

export const restart: Step = {
  text: 'restart up in good order',
  async run(model, rig) {
    const pid = await rig.plant.pid('plc')
    const checkSafeMoment = expectSafeMoment(model, rig, 'a shutdown')
    rig.authorship.allowSafeValues(model)
    await rig.plant.stop('SIGTERM')
    if (isAlive(pid)) throw new Violation(2, 'the PLC process outlived a shutdown', `process ${pid}`)
    checkSafeMoment()
    allowNewProcess(model, rig)
    await startUp(model, rig)
  },
}

/** Faults of programs, and the ends of processes. */
export const mishaps: StepKind[] = [
  fault(4, 'ProgramException'),
  fault(1, 'WatchdogExpired'),
  { weight: 3, plan: () => killPlc },
  // Without a task there is no watchdog to go by.
  { weight: 1, plan: ({ project }) => tasksOf(project).length > 0 && freezePlc },
  { weight: 2, plan: () => killUp },
  { weight: 1, plan: () => cutPower },
  { weight: 3, plan: () => restart },
]
