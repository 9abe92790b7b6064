import type { StartKind } from '../../../src/protocol/services/plc.ts'
import { checkStopCommand } from '../checks/undelivered.ts'
import { holdsAnyValue, instancesOf, outputsOf, sourceOf } from '../project.ts'
import { forcedValue, retainedValue, writtenValue } from '../values.ts'
import { Violation } from '../violation.ts'
import type { Step, StepKind } from './step.ts'

const stop: Step = {
  text: 'plc stop',
  async run(model, rig) {
    model.stop()
    rig.authorship.allow(model)
    checkStopCommand(model, rig, await rig.plant.cli('plc', 'stop'))
  },
}

const start = (kind: StartKind): Step => ({
  text: `plc start --${kind}`,
  async run(model, rig) {
    rig.authorship.allowSafeValues(model)
    model.start(kind)
    rig.authorship.allow(model)
    const { code, output } = await rig.plant.cli('plc', 'start', `--${kind}`)
    if (code !== 0) throw new Violation('none', '"plc start" failed', output)
  },
})

/** What a person does to the PLC. */
export const operations: StepKind[] = [
  { weight: 6, plan: () => stop },
  {
    weight: 18,
    plan: ({ state, canStartHot }, pick) =>
      (state === 'Stopped' || state === 'Faulted') && start(pick(['warm', 'cold', canStartHot ? 'hot' : 'warm'])),
  },
  { weight: 1, plan: ({ state }, pick) => state === 'Running' && start(pick(['warm', 'cold'])) },
  {
    weight: 14,
    plan({ project, step }, pick) {
      const { name } = pick(instancesOf(project).filter((each) => holdsAnyValue(project, each)))
      const value = retainedValue(step + 1)
      return {
        text: `write ${value} to ${name}.Kept`,
        run(model, rig) {
          model.retained.set(name, [value])
          return rig.plc.write({ values: [{ path: `${name}.Kept`, value }] }, rig.soon())
        },
      }
    },
  },
  {
    weight: 5,
    plan({ project, step }, pick) {
      const { path } = pick(outputsOf(project).filter((each) => !sourceOf(project, each.path)))
      const value = writtenValue(step + 1)
      return {
        text: `write ${value} to ${path}`,
        run(model, rig) {
          model.writes.set(path, value)
          rig.authorship.allow(model)
          return rig.plc.write({ values: [{ path, value }] }, rig.soon())
        },
      }
    },
  },
  {
    weight: 6,
    plan({ project, step, state }, pick) {
      if (state !== 'Running') return
      const [{ path }, value] = [pick(outputsOf(project)), forcedValue(step + 1)]
      return {
        text: `force ${path} to ${value}`,
        run(model, rig) {
          model.forces.set(path, value)
          rig.authorship.allow(model)
          return rig.plc.force({ values: [{ path, value }] }, rig.soon())
        },
      }
    },
  },
  {
    weight: 8,
    plan({ forces }, pick) {
      const paths = pick([[pick([...forces.keys()])], undefined])
      return {
        text: `unforce ${paths?.[0] ?? 'all'}`,
        run(model, rig) {
          for (const path of paths ?? model.forces.keys()) model.forces.delete(path)
          rig.authorship.allow(model)
          return rig.plc.unforce({ paths }, rig.soon())
        },
      }
    },
  },
]
