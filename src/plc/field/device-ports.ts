import type { DeviceUser } from '../../field/device-runner.ts'
import type { RawValues } from '../../field/io-link.ts'
import type { GatheredReadings } from '../../field/readings.ts'
import { type Terminal, terminalsOf } from '../../field/terminals.ts'
import type { DeviceDefinition } from '../../ports/control-project.ts'
import type { IoSettings } from '../../protocol/parts/io-device.ts'
import { deviceFigure } from '../data-space/area-map.ts'
import type { Patch } from '../data-space/data-space.ts'
import type { SharedArea } from '../data-space/shared-area.ts'
import { DeviceInputs, type UnreadInput } from './device-inputs.ts'
import { DeviceOutputs } from './device-outputs.ts'
import type { DevicePlan } from './field-plan.ts'
import type { SpaceView } from './space-view.ts'

/** Each new text is a write to the API, so another cause replaces the first only once it has lasted. */
const repeatsOfNewCause = 4

/** One IoDevice in one data space. It is the only writer of that device's area. */
export class DevicePorts implements DeviceUser {
  readonly definition: DeviceDefinition<IoSettings>
  readonly settings: IoSettings
  readonly areaIndex: number
  readonly outputs: DeviceOutputs
  /** Absent until the first exchange has succeeded or failed. */
  link: { problem?: string } | undefined
  readonly #area: SharedArea
  readonly #block: Uint8Array
  readonly #inputs: DeviceInputs
  readonly #onChange: () => void
  readonly #waiters = new Set<(isHeard: boolean) => void>()
  #inputForces: readonly Patch[] = []
  #lastCause: string | undefined
  #repeats = 0

  /** `onChange` hears when `link` or `unread` has changed. */
  constructor(plan: DevicePlan, space: SpaceView, onChange: () => void) {
    const { true: outputs = [], false: inputs = [] } = Object.groupBy(terminalsOf(plan.definition), ({ isOutput }) =>
      String(isOutput),
    )
    this.definition = plan.definition
    this.settings = plan.definition.settings
    this.areaIndex = plan.area
    this.outputs = new DeviceOutputs(plan, outputs, space)
    this.#inputs = new DeviceInputs(plan, inputs)
    this.#area = space.area(plan.area)
    this.#block = space.views.u8.subarray(this.#area.map.work, this.#area.map.work + plan.definition.size)
    this.#onChange = onChange
    this.#area.figures.fill(0)
    if (plan.definition.isSimulated) this.#area.figures[deviceFigure.isUp] = 1
  }

  get inputs(): readonly Terminal[] {
    return this.#inputs.terminals
  }

  get unread(): UnreadInput[] {
    return this.#inputs.unread
  }

  get isUp(): boolean {
    return this.link !== undefined && this.link.problem === undefined
  }

  get isAwaited(): boolean {
    return this.#waiters.size > 0
  }

  /** Goes on from the same device in the space before. `readings` are the last that its connection has brought. */
  inheritInputs(before: DevicePorts, readings?: GatheredReadings): void {
    this.link = before.link
    this.#area.figures.set(before.#area.figures)
    this.#inputs.inherit(before.#inputs, this.#heardAt)
    if (!readings || !this.isUp) return
    this.#inputs.take(readings, this.#heardAt)
    this.#inputs.setQuality(true)
  }

  /** Resolves once the inputs that logic reads have arrived, or have been missing for the device's `timeout`. */
  nextInputs(signal: AbortSignal): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>()
    let [hasFailed, isLate] = [false, false]
    const waiter = (isHeard: boolean): void => {
      hasFailed ||= !isHeard
      if (isHeard || isLate) resolve()
    }
    // An exchange of many slow requests may take longer than the timeout of one, and is waited for.
    const timer = setTimeout(() => (hasFailed ? resolve() : (isLate = true)), this.settings.timeoutMs)
    this.#waiters.add(waiter)
    signal.addEventListener('abort', () => resolve(), { once: true })
    return promise.then(() => {
      clearTimeout(timer)
      this.#waiters.delete(waiter)
    })
  }

  accept(readings: GatheredReadings, isWhole: boolean): void {
    const isNews = this.#inputs.take(readings, this.#heardAt)
    this.#area.figures[deviceFigure.heardAt] = Date.now()
    this.#setLink({})
    if (isNews) this.#onChange()
    if (isWhole) for (const waiter of this.#waiters) waiter(!this.#inputs.isWiredOneMissing)
  }

  lose(cause: string): void {
    this.#repeats = cause === this.#lastCause ? this.#repeats + 1 : 1
    this.#lastCause = cause
    this.#setLink({ problem: this.#repeats >= repeatsOfNewCause ? cause : (this.link?.problem ?? cause) })
    for (const waiter of this.#waiters) waiter(false)
  }

  demands(): RawValues {
    this.outputs.decide()
    this.publish()
    return this.outputs.demands()
  }

  write(patches: readonly Patch[]): void {
    const { inputs, outputs } = this.#sorted(patches)
    this.#inputs.write(inputs)
    this.outputs.write(outputs)
  }

  /** Replaces all forces. Nothing else sets a simulated input, so it keeps the forced value. */
  force(patches: readonly Patch[]): void {
    const { inputs, outputs } = this.#sorted(patches)
    this.#inputForces = inputs
    if (this.definition.isSimulated) this.write(inputs)
    this.outputs.force(outputs)
  }

  publish(): void {
    const { figures } = this.#area
    const [marked = 0, flawed] = [figures[deviceFigure.markedInputs], this.#inputs.flawCount]
    this.#inputs.markFlawed()
    figures[deviceFigure.markedInputs] = Math.max(marked, flawed)
    this.#inputs.copyTo(
      this.#block,
      this.settings.onLinkLoss === 'hold' ? 'none' : this.link?.problem ? 'all' : 'flawed',
    )
    for (const { offset, bytes } of this.#inputForces) this.#block.set(bytes, offset)
    this.outputs.compose()
    this.#area.goLive()
    if (marked > 0) this.#inputs.unmarkValid()
    figures[deviceFigure.markedInputs] = flawed
  }

  get #heardAt(): number {
    return this.#area.figures[deviceFigure.heardAt] ?? 0
  }

  #setLink(link: { problem?: string }): void {
    const isNews = !this.link || this.link.problem !== link.problem
    this.link = link
    this.#inputs.setQuality(this.isUp)
    // Whoever sees a link that is up must find its values there, and never take a substitute for a good value.
    if (!this.isUp) this.#area.figures[deviceFigure.isUp] = 0
    this.publish()
    this.#area.figures[deviceFigure.isUp] = Number(this.isUp)
    if (isNews) this.#onChange()
  }

  #sorted(patches: readonly Patch[]): { inputs: Patch[]; outputs: Patch[] } {
    const isInput = (patch: Patch): boolean =>
      this.definition.ports.findLast(({ offset }) => offset <= patch.offset)?.direction === 'out'
    return { inputs: patches.filter(isInput), outputs: patches.filter((patch) => !isInput(patch)) }
  }
}
