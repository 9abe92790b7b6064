import { partKey, type Part } from '../protocol/part.ts'
import type { Finding } from '../protocol/report.ts'
import { errorMessage } from '../resources/error-message.ts'
import { PartError, type Driver, type DriverDefinition } from './driver.ts'
import type { HostContext } from './host-context.ts'
import type { StatusBoard } from './status-board.ts'

export type DriverLoaders = Record<string, () => Promise<{ default: DriverDefinition }>>
type Step = 'install' | 'apply' | 'remove'

const overtaken: Finding = { severity: 'error', reason: 'ApplyFailed', message: 'a newer plan has cut the step short' }

/** The drivers of one process, each loaded when its first part arrives, and the parts that they run. */
export class DriverTable {
  readonly running = new Map<string, Part>()
  readonly #context: HostContext
  readonly #loaders: DriverLoaders
  readonly #board: StatusBoard
  readonly #drivers = new Map<string, Promise<Driver<unknown>>>()
  readonly #lastSteps = new Map<string, Promise<unknown>>()
  readonly #underWay = new Map<string, { aim: string; abandon: AbortController }>()

  constructor(context: HostContext, loaders: DriverLoaders, board: StatusBoard) {
    this.#context = context
    this.#loaders = loaders
    this.#board = board
  }

  /** Answers why the step failed, if it did. Steps queue by part, since a restarted agent cannot know what is under way. */
  async step(step: Step, part: Part): Promise<Finding | undefined> {
    const key = partKey(part)
    const earlier = this.#underWay.get(key)
    const aim = step === 'remove' ? step : part.hash
    const isRepeated = earlier?.aim === aim && !earlier.abandon.signal.aborted
    const abandon = isRepeated ? earlier.abandon : new AbortController()
    // A restarted agent asks for what it wants now, and knows nothing of what the one before it asked for.
    if (!isRepeated) this.abandon(key)
    this.#underWay.set(key, { aim, abandon })
    const done = Promise.resolve(this.#lastSteps.get(key))
      .then(() => this.#run(step, part, abandon.signal))
      .then(
        () => undefined,
        (error: unknown) => (abandon.signal.aborted ? overtaken : this.#findingOf(error, key)),
      )
    this.#lastSteps.set(key, done)
    const failure = await done
    if (this.#lastSteps.get(key) === done) for (const table of [this.#lastSteps, this.#underWay]) table.delete(key)
    return failure
  }

  abandon(key: string): void {
    this.#underWay.get(key)?.abandon.abort()
  }

  async giveUp(part: Pick<Part, 'kind' | 'name'>): Promise<boolean> {
    const key = partKey(part)
    if (this.#underWay.get(key)?.aim === 'remove') this.abandon(key)
    await this.#lastSteps.get(key)
    return (await this.#drivers.get(part.kind))?.giveUp?.(part.name) ?? false
  }

  async #run(step: Step, part: Part, abandoned: AbortSignal): Promise<void> {
    const key = partKey(part)
    const driver = await this.#driver(part.kind)
    if (step === 'install') await driver.install?.(part, abandoned)
    else if (step === 'remove') {
      try {
        await driver.remove(part, abandoned)
      } finally {
        this.running.delete(key)
        this.#board.setFindings(key, [])
      }
    } else if (this.running.get(key)?.hash !== part.hash) {
      await driver.apply(part, abandoned)
      this.running.set(key, part)
    }
  }

  #driver(kind: string): Promise<Driver<unknown>> {
    let driver = this.#drivers.get(kind)
    if (!driver) {
      driver = this.#start(kind)
      this.#drivers.set(kind, driver)
      driver.catch(() => this.#drivers.delete(kind))
    }
    return driver
  }

  async #start(kind: string): Promise<Driver<unknown>> {
    const load = Object.hasOwn(this.#loaders, kind) ? this.#loaders[kind] : undefined
    if (!load)
      throw new PartError('UnsupportedPart', `this agent cannot run a part of kind "${kind}"; upgrade it`, {
        permanent: true,
      })
    return (await load()).default.start({
      ...this.#context,
      log: this.#context.log.child({ driver: kind }),
      setFindings: (name, findings) => this.#board.setFindings(partKey({ kind, name }), findings),
    })
  }

  #findingOf(error: unknown, key: string): Finding {
    if (error instanceof PartError) return error.finding
    this.#context.log.error({ err: error, part: key }, 'a driver failed')
    return { severity: 'error', reason: 'ApplyFailed', message: errorMessage(error) }
  }
}
