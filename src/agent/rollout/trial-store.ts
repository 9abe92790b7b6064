import { randomBytes } from 'node:crypto'
import { rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import type { Plan } from '../../protocol/plan.ts'
import type { HealthGates, TrialReport } from '../../protocol/rollout.ts'
import { type VersionedFile, versionedFile } from '../../storage/versioned-file.ts'
import type { NodeAgent } from '../node-agent.ts'
import type { Standing } from './standing.ts'

export interface Trial extends TrialReport {
  gates: HealthGates
  /** What the node returns to. */
  healthy: Plan
  wanted: Plan
  /** What was wrong already. Without it, everything counts. */
  before?: Standing
  /** The operator has ordered a return, which waits for the safe state. */
  recalled?: boolean
}

export const isOpen = (trial: Trial | undefined): boolean => trial?.phase === 'Applying' || trial?.phase === 'Soaking'
export const isTakenBack = (trial: Trial | undefined): boolean =>
  trial?.phase === 'Failed' || trial?.phase === 'Returned'

const reserveBytes = 1024 * 1024

/** Keeps a trial and both of its plans on disk, with room to spare: a change that fills the disk must be undone too. */
export class TrialStore {
  readonly #agent: NodeAgent
  readonly #file: VersionedFile<Trial | null>
  readonly #reserve: string

  constructor(agent: NodeAgent) {
    const { dataDir } = agent.context.options
    this.#agent = agent
    this.#file = versionedFile(join(dataDir, 'trial.json'))
    this.#reserve = join(dataDir, 'trial.reserve')
  }

  async read(): Promise<Trial | undefined> {
    try {
      return this.restricted((await this.#file.read()) ?? undefined)
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error
      this.#agent.context.log.warn('the record of the last rollout is damaged; the node cannot return from its plan')
      return undefined
    }
  }

  /** Without the access that was taken away since it was written. */
  restricted(trial: Trial | undefined): Trial | undefined {
    const agent = this.#agent
    return trial && { ...trial, healthy: agent.restricted(trial.healthy), wanted: agent.restricted(trial.wanted) }
  }

  async write(trial: Trial | undefined): Promise<void> {
    if (trial?.phase === 'Applying') await writeFile(this.#reserve, randomBytes(reserveBytes))
    else if (!isOpen(trial)) await rm(this.#reserve, { force: true })
    const plans = trial ? [trial.healthy, trial.wanted] : []
    // Whichever record a crash leaves behind, its plans are there.
    this.#agent.keep(plans, { besides: true })
    await this.#file.write(trial ?? null)
    this.#agent.keep(plans)
  }
}
