import * as fc from 'fast-check'
import type { Model } from '../model.ts'
import { deviceTroubles } from './device-troubles.ts'
import { disasters } from './disasters.ts'
import { edits } from './edits.ts'
import { mishaps } from './mishaps.ts'
import { mistakes } from './mistakes.ts'
import { operations } from './operations.ts'
import type { Pick, Step, StepKind } from './step.ts'

/** What carries out a step. */
export interface Stage {
  take: (step: Step) => Promise<void>
}

const nothingToPick = new Error('there is nothing to choose from')

function planOf({ plan }: StepKind, numbers: number[], model: Model) {
  let used = 0
  const pick: Pick = (choices) => {
    if (choices.length === 0) throw nothingToPick
    return choices[numbers[used++] % choices.length]
  }
  try {
    return plan(model, pick) || undefined
  } catch (error) {
    if (error !== nothingToPick) throw error
  }
}

/** Sequences of commands, of which those beyond the step `lastStep` are skipped. */
export function commandsUpTo(lastStep: number) {
  const choices = fc.noBias(fc.array(fc.nat(9999), { minLength: 20, maxLength: 20 }))
  const commands = [...edits, ...operations, ...deviceTroubles, ...mishaps, ...mistakes, ...disasters].flatMap(
    (kind) => {
      const command = choices.map((numbers): fc.AsyncCommand<Model, Stage> => ({
        check: (model) => model.step < lastStep && planOf(kind, numbers, model as Model) !== undefined,
        run: (model, stage) => stage.take(planOf(kind, numbers, model)!),
      }))
      return Array.from({ length: kind.weight }, () => command)
    },
  )
  // A plant is slow to start, so few sequences should run out of commands early.
  return fc.noBias(fc.commands(commands, { maxCommands: 2000, size: 'max' }))
}
