import { Backoff } from '../pacing/backoff.ts'
import { Nap } from '../pacing/nap.ts'
import type { IoSettings } from '../protocol/parts/io-device.ts'
import { errorMessage } from '../resources/error-message.ts'
import { DeviceConnection } from './device-connection.ts'
import { endpointOf, keepsLink } from './device-driver.ts'
import { Exchange } from './exchange.ts'
import type { IoLink, IoRequest, RawValues } from './io-link.ts'
import { OutputLedger } from './output-ledger.ts'
import { readOnce, ReadPlan } from './read-plan.ts'
import { GatheredReadings } from './readings.ts'
import type { Terminal } from './terminals.ts'

/** Whoever takes a device's inputs. */
export interface InputReader {
  readonly settings: IoSettings
  readonly inputs: readonly Terminal[]
  /** Logic waits for them, so the device is asked more often. */
  readonly isAwaited: boolean
  /** `isWhole` is false while a server's clients may still be about to set some. */
  accept(readings: GatheredReadings, isWhole: boolean): void
  lose(cause: string): void
}

export interface DeviceUser extends InputReader {
  /** The values that logic or a person asks for. An output that is left out gets its safe value. */
  demands(): RawValues
}

export interface RunnerOptions {
  listenAddress: string
  dataDir: string
  /** What the ledger reports may have changed, or the runner has ended. */
  onChange: () => void
  beforeExchange?: () => void
}

const longestPauseMs = { awaited: 50, owing: 250 }
/** How long a server keeps a removed output for its clients to read. */
const lingerMs = 2000
const noInputs: readonly Terminal[] = []
const signOfLife: readonly IoRequest[] = [{ writes: [], reads: [] }]

/**
 * Exchanges one device's values at its own pace, and connects again whenever it must. It outlasts changes of the
 * project, and ends once it has no user and owes no safe value.
 */
export class DeviceRunner {
  readonly endpoint: string | undefined
  readonly ledger: OutputLedger
  settings: IoSettings
  user: DeviceUser | undefined
  /** Of the last whole exchange. */
  lastReadings = new GatheredReadings()
  hasEnded = false
  readonly #options: RunnerOptions
  readonly #connection: DeviceConnection
  readonly #backoff = new Backoff(100, 2000)
  #nextUser: InputReader | undefined
  #isReadingAhead = false
  #exchange: Exchange | undefined
  readonly #nap = new Nap()
  /** When the outputs as last declared were first laid out. */
  #laidOutAt: number | undefined
  #declared: readonly unknown[] = []
  readonly #readPlan = new ReadPlan()
  /** The link was opened with other credentials, or the like. */
  #isLinkOutdated = false

  constructor(settings: IoSettings, options: RunnerOptions) {
    this.settings = settings
    this.endpoint = endpointOf(settings)
    this.#options = options
    this.ledger = new OutputLedger(options.onChange)
    this.#connection = new DeviceConnection({
      settings: () => this.settings,
      listenAddress: options.listenAddress,
      dataDir: options.dataDir,
      rewriteOutputs: () => this.ledger.rewrite(),
    })
    // Its maker first gives it a user or outputs.
    queueMicrotask(() => void this.#run())
  }

  /** Without a user, every output is owed its safe value. */
  serve(user: DeviceUser | undefined, outputs: readonly Terminal[]): void {
    this.user = user
    if (user) this.#adopt(user.settings)
    this.#nextUser = this.#laidOutAt = undefined
    if (this.ledger.declare(outputs)) this.#interrupt()
    this.#backoff.reset()
    this.reconsider()
  }

  /**
   * Also reads the inputs of a user that is about to take over. What fails there does not touch the present one.
   * `isDown` has its settings tried at once, since they may be the cure.
   */
  readAhead(nextUser: InputReader | undefined, isDown = false): void {
    this.#nextUser = nextUser
    this.#adopt((isDown ? nextUser : this.user)?.settings ?? this.settings)
    if (nextUser) this.reconsider()
    else if (this.#isReadingAhead) this.#connection.hurry('urgent')
  }

  /** Exchanges at once, however long `pollInterval` is. A safe value does not wait for the exchange under way. */
  reconsider(): void {
    const demands = this.#demands()
    if (this.ledger.turnsSafe(demands)) this.#interrupt()
    if (this.#exchange?.isInterrupted ?? true) this.ledger.want(demands)
    this.#nap.disturb()
  }

  /** Ends at once, whatever it owes. */
  close(): void {
    this.hasEnded = true
    this.#exchange?.interrupt()
    this.#connection.close()
    this.#nap.disturb()
  }

  #adopt(settings: IoSettings): void {
    if (!keepsLink(this.settings, settings)) {
      this.#isLinkOutdated = true
      this.#connection.stopOpening()
    }
    this.settings = settings
  }

  #interrupt(): void {
    this.#exchange?.interrupt()
    if (this.#isReadingAhead) this.#connection.hurry('urgent')
  }

  #demands(): RawValues {
    return this.user?.demands() ?? new Map()
  }

  get #hasWork(): boolean {
    return !this.hasEnded && (this.user !== undefined || this.ledger.inUse.length > 0)
  }

  async #run(): Promise<void> {
    for (let due = performance.now(); this.#hasWork;) {
      if (this.#nap.isDisturbed) {
        this.#nap.isDisturbed = false
        due = Math.min(due, performance.now())
      }
      const isUp = await this.#exchangeOnce()
      if (isUp) this.#backoff.reset()
      const now = performance.now()
      due = Math.max((isUp ? due : now) + this.#pauseMs(isUp), now + 1)
      if (this.#hasWork) await this.#nap.take(due - now)
    }
    this.close()
    this.#options.onChange()
  }

  #pauseMs(isUp: boolean): number {
    const usual = isUp ? this.settings.pollMs : this.#backoff.nextMs()
    if (this.user?.isAwaited || this.#nextUser?.isAwaited) return Math.min(usual, longestPauseMs.awaited)
    return isUp && usual > longestPauseMs.owing && this.ledger.isOwing ? longestPauseMs.owing : usual
  }

  /** Answers whether the connection stands. */
  async #exchangeOnce(): Promise<boolean> {
    if (this.#isLinkOutdated) this.#connection.close()
    this.#isLinkOutdated = false
    try {
      const link = await this.#prepare()
      const [user, nextUser, writes] = [this.user, this.#nextUser, this.ledger.due()]
      const exchange = (this.#exchange = new Exchange({
        connection: this.#connection,
        ledger: this.ledger,
        readPlan: this.#readPlan,
        prepare: () => this.#prepare(),
        confirm: (written) => this.ledger.confirm(link.listener ? this.#seenByClients(link, written) : written),
        lose: (cause) => this.#lose(cause),
      }))
      const planned = this.#readPlan.requests(link, writes, user?.inputs ?? noInputs, exchange.readings)
      const requests = planned.length === 0 && this.ledger.sparesAny ? signOfLife : planned
      await exchange.run(requests)
      if (exchange.isInterrupted || exchange.isCutShort || (requests.length === 0 && this.ledger.inUse.length > 0))
        return true
      const problem = exchange.problem ?? link.listener?.staleness()
      if (problem) this.#lose(problem)
      else {
        this.lastReadings = exchange.readings
        // A user that took over meanwhile gets these values too, if they are all that it reads.
        if (this.user && (this.user === user || this.user.inputs.every((input) => exchange.readings.covers(input))))
          this.#handOut(this.user)
        if (nextUser && nextUser === this.#nextUser) await this.#readFor(nextUser)
      }
      if (!exchange.isAnswered && problem) this.ledger.explainAll(problem)
      return !problem || this.#connection.link !== undefined
    } catch (error) {
      this.#connection.close()
      this.#lose(errorMessage(error))
      this.ledger.failAll(errorMessage(error))
      return false
    } finally {
      this.#exchange = undefined
    }
  }

  async #prepare(): Promise<IoLink> {
    const link = this.#connection.link ?? (await this.#connection.open())
    if (this.hasEnded) throw new Error('the link was closed')
    this.#options.beforeExchange?.()
    this.ledger.want(this.#demands())
    const basis = [link, this.ledger.inUse, this.user, this.#nextUser]
    if (!isSameBasis(basis, this.#declared))
      link.declare?.(this.ledger.inUse, [...(this.user?.inputs ?? []), ...(this.#nextUser?.inputs ?? [])])
    this.#declared = basis
    link.setOutputs(this.ledger.values())
    this.#laidOutAt ??= performance.now()
    return link
  }

  /** A server only offers its outputs, so a removed one stays until a client has had the chance to read it. */
  #seenByClients({ listener }: IoLink, written: readonly Terminal[]): readonly Terminal[] {
    const since = this.#laidOutAt ?? Infinity
    if (performance.now() - since > lingerMs) return written
    return written.filter((output) => !this.ledger.isRemoved(output) || !listener?.isUnread(output, since))
  }

  #handOut(reader: InputReader): void {
    const listener = this.#connection.link?.listener
    reader.accept(this.lastReadings, !reader.isAwaited || (listener?.hasHeard(reader.inputs) ?? true))
  }

  async #readFor(nextUser: InputReader): Promise<void> {
    const further = nextUser.inputs.filter((input) => !this.lastReadings.covers(input))
    this.#isReadingAhead = true
    try {
      if (further.length > 0) {
        const link = this.#connection.link ?? (await this.#prepare())
        await readOnce(link, further, (request) => this.#connection.perform(link, request), this.lastReadings)
      }
      this.#handOut(nextUser)
    } catch (error) {
      nextUser.lose(errorMessage(error))
    } finally {
      this.#isReadingAhead = false
    }
  }

  #lose(cause: string): void {
    this.user?.lose(cause)
    this.#nextUser?.lose(cause)
  }
}

const isSameBasis = (one: readonly unknown[], other: readonly unknown[]): boolean =>
  one.length === other.length && one.every((each, index) => each === other[index])
