import { type Misbehaviour, misbehaviours } from '../misbehaviour.ts'
import { devicesOf, outputAddresses, witnesses } from '../project.ts'
import type { Step, StepKind } from './step.ts'

const names = Object.keys(misbehaviours) as Misbehaviour['name'][]

const misbehave = (witness: number, { name, address }: Misbehaviour): Step => ({
  text: `witness ${witness} ${name.replace('one output', `register ${address}`)}`,
  async run(model, rig) {
    model.misbehaviours.set(witness, { name, address })
    rig.authorship.allow(model)
    await misbehaviours[name].begin(rig.field[witness], address)
    if (name !== 'drops its connection') return
    model.misbehaviours.delete(witness)
    rig.authorship.allow(model)
  },
})

/** A misbehaviour lasts over other steps, until it is ended. */
export const deviceTroubles: StepKind[] = [
  {
    weight: 9,
    plan(model, pick) {
      const device = pick(devicesOf(model.project).filter(({ witness }) => !model.misbehaviours.has(witness)))
      const address = pick(device.outputs.length > 0 ? device.outputs.map((each) => each.address) : outputAddresses)
      return misbehave(device.witness, { name: pick(names), address })
    },
  },
  {
    // A device may be in trouble before it is declared.
    weight: 1,
    plan(model, pick) {
      const witness = pick(witnesses.filter((each) => !model.misbehaviours.has(each)))
      return misbehave(witness, { name: pick(names), address: pick(outputAddresses) })
    },
  },
  {
    weight: 12,
    plan(present, pick) {
      const witness = pick([...present.misbehaviours.keys()])
      return {
        text: `witness ${witness} behaves again`,
        run(model, rig) {
          model.misbehaviours.delete(witness)
          rig.authorship.allow(model)
          return rig.field[witness].behave()
        },
      }
    },
  },
]
