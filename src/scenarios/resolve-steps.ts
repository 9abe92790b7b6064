import { type LoadedProject, type Patch, patchesOf } from '../plc/data-space/data-space.ts'
import { PortError } from '../ports/port-error.ts'
import type { FieldPath } from '../resources/diagnostic.ts'
import { milliseconds } from '../resources/duration.ts'
import { didYouMean } from '../resources/suggestion.ts'
import { conditionsOf, type Condition } from './conditions.ts'
import type { Mistake, StepText } from './scenario-format.ts'
import type { Action } from './scenario.ts'

const microseconds = (duration = '0s'): number => Math.round(milliseconds(duration) * 1000)

/** Checks the steps of one scenario, in order, against the ports of a project. */
export class StepResolver {
  readonly mistakes: Mistake[] = []
  readonly #project: LoadedProject
  readonly #forces = new Map<string, Patch[]>()

  constructor(project: LoadedProject) {
    this.#project = project
  }

  resolve(step: StepText, path: FieldPath): Action {
    const durationUs = microseconds(step.advance ?? step.for ?? step.within)
    if (step.set) {
      const patches = this.#each(step.set, [...path, 'set'], (port, value) => this.#patches(port, value))
      return { kind: 'set', patches }
    }
    if (step.force || step.unforce) return this.#changeForces(step, path)
    if (step.raise) return this.#raise(step.raise, [...path, 'raise'])
    if (step.fault) return { kind: 'fault', text: step.fault, durationUs }
    if (step.restart) {
      this.#forces.clear()
      return { kind: 'restart', start: step.restart }
    }
    const field = step.eventually ? 'eventually' : step.always ? 'always' : 'expect'
    const conditions = this.#each(step[field] ?? {}, [...path, field], (port, given): Condition[] =>
      conditionsOf((each) => this.#project.directory.resolve(each), port, given),
    )
    return { kind: step.eventually ? 'eventually' : 'always', conditions, durationUs }
  }

  #each<T>(values: object, path: FieldPath, resolve: (key: string, value: unknown) => T[]): T[] {
    return Object.entries(values).flatMap(([key, value]) => {
      try {
        return resolve(key, value)
      } catch (error) {
        if (!(error instanceof PortError)) throw error
        this.mistakes.push({ path: [...path, Array.isArray(values) ? Number(key) : key], message: error.message })
        return []
      }
    })
  }

  #patches(port: string, value: unknown): Patch[] {
    const ref = this.#project.directory.resolve(port)
    const obstacle = this.#project.whyReadOnly(ref)
    if (obstacle) throw new PortError('Forbidden', `it cannot be set, since ${obstacle}; use force`)
    return patchesOf(ref, value)
  }

  #changeForces({ force = {}, unforce = [] }: StepText, path: FieldPath): Action {
    const { directory } = this.#project
    this.#each(force, [...path, 'force'], (port, value) => {
      const ref = directory.resolve(port)
      this.#forces.set(ref.path, patchesOf(ref, value))
      return []
    })
    this.#each(unforce, [...path, 'unforce'], (_index, port) => {
      if (this.#forces.delete(directory.resolve(String(port)).path)) return []
      throw new PortError('Invalid', `${String(port)} is not forced here`)
    })
    return { kind: 'forces', patches: [...this.#forces.values()].flat() }
  }

  #raise(event: string, path: FieldPath): Action {
    const known = this.#project.definition.tasks.flatMap(({ trigger }) =>
      trigger.kind === 'user' ? trigger.event : [],
    )
    if (!known.includes(event))
      this.mistakes.push({ path, message: `no Task has userEvent "${event}"${didYouMean(event, known)}` })
    return { kind: 'raise', event }
  }
}
