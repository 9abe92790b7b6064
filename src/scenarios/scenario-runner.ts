import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { loaderOf } from '../plc/languages/loaders.ts'
import { pausedFrames } from '../plc/tasks/paused-frames.ts'
import { formatDuration } from '../resources/duration.ts'
import { errorCode } from '../resources/error-message.ts'
import type { Outcome, Scenario } from './scenario.ts'
import { progressField } from './virtual-plc.ts'

const memoryMb = 512

async function placeOfHang(worker: Worker, { project }: Scenario): Promise<string> {
  for (const frame of await pausedFrames(worker)) {
    for (const program of project.programs) {
      const line = (await loaderOf(program.language)).lineOf?.(program, frame)
      if (line) return `; it is in Program ${program.name}, line ${line}`
    }
  }
  return ''
}

/** Runs scenarios one after another. */
export class ScenarioRunner {
  readonly #progress = new Float64Array(new SharedArrayBuffer(progressField.count * 8))
  readonly #cycleTimeoutMs: number
  #worker: Worker | undefined

  constructor(cycleTimeoutMs: number) {
    this.#cycleTimeoutMs = cycleTimeoutMs
  }

  async run(scenario: Scenario): Promise<Outcome> {
    this.#progress.fill(0).fill(-1, progressField.task)
    const worker = (this.#worker ??= new Worker(new URL('scenario-thread.ts', import.meta.url), {
      workerData: this.#progress,
      execArgv: ['--import', new URL('../../bin/load-typescript.js', import.meta.url).href],
      env: {},
      resourceLimits: { maxOldGenerationSizeMb: memoryMb },
    }))
    const hang = Promise.withResolvers<[]>()
    let seen = 0
    const watchdog = setInterval(() => {
      const entries = this.#progress[progressField.entries] as number
      if (entries === seen && entries > 0) hang.resolve([])
      seen = entries
    }, this.#cycleTimeoutMs)
    worker.postMessage(scenario)
    try {
      const [outcome] = (await Promise.race([once(worker, 'message'), hang.promise])) as [Outcome?]
      if (outcome) return outcome
      const limit = `did not end its cycle within ${formatDuration(this.#cycleTimeoutMs)} of real time`
      return await this.#abort(scenario, limit + (await placeOfHang(worker, scenario)))
    } catch (error) {
      if (errorCode(error) !== 'ERR_WORKER_OUT_OF_MEMORY') throw error
      return await this.#abort(scenario, `used more than ${memoryMb} MB`)
    } finally {
      clearInterval(watchdog)
    }
  }

  async close(): Promise<void> {
    await this.#worker?.terminate()
    this.#worker = undefined
  }

  async #abort(scenario: Scenario, what: string): Promise<Outcome> {
    await this.close()
    const figure = (index: number): number => this.#progress[index] as number
    const { location } = scenario.steps[figure(progressField.step)] ?? scenario
    const message = `the task ${scenario.project.tasks[figure(progressField.task)]?.name} ${what}`
    return { timeUs: figure(progressField.timeUs), failure: { location, message } }
  }
}
