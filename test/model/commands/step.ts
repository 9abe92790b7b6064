import type { Model } from '../model.ts'
import type { Rig } from '../rig.ts'

export interface Step {
  text: string
  /** Changes the model, tells the rig's `authorship` what may follow, and only then acts on the plant. */
  run: (model: Model, rig: Rig) => Promise<unknown>
}

/** Chooses by the seed. Where there is nothing to choose from, the step is skipped. */
export type Pick = <T>(choices: readonly T[]) => T

export interface StepKind {
  /** How often it is drawn, relative to the others. */
  weight: number
  /** Answers nothing if the step does not apply. It must not change the model. */
  plan: (model: Model, pick: Pick) => Step | false | undefined
}
