import { Refusal } from '../../../io-link.ts'
import type { Job } from './job.ts'

/** The jobs of one line that are not settled yet, in the order in which they last came to wait. */
export class JobQueue {
  readonly #jobs: Job[] = []

  get all(): readonly Job[] {
    return this.#jobs
  }

  /** Those whose last frame is unanswered. */
  get out(): Job[] {
    return this.#jobs.filter(({ isOut }) => isOut)
  }

  add(job: Job): void {
    this.#jobs.push(job)
  }

  /** The job goes to the end of the queue, unless it has been withdrawn. */
  requeue(job: Job, readyAt: number): void {
    if (job.isWithdrawn) return this.settle(job, new Refusal('the request was withdrawn'))
    this.#jobs.push(...this.#jobs.splice(this.#jobs.indexOf(job), 1))
    job.isOut = false
    job.readyAt = readyAt
  }

  /** The same, where the device is likely to be there, so that the new try may outlast the timeout a little. */
  tryAgain(job: Job, readyAt: number): void {
    job.graceUntil = readyAt + job.graceMs
    this.requeue(job, readyAt)
  }

  settle(job: Job, outcome: Buffer | Error): void {
    if (job.isSettled) return
    this.#jobs.splice(this.#jobs.indexOf(job), 1)
    job.settle(outcome)
  }
}
