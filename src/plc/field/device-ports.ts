import { storeValue } from '../../field/channel-bytes.ts'
import type { DeviceUser } from '../../field/device-runner.ts'
import type { RawValues } from '../../field/io-link.ts'
import { fromRaw, type Terminal, terminalsOf } from '../../field/terminals.ts'
import { initialBlock, type PortDefinition } from '../../ports/block.ts'
import type { DeviceDefinition } from '../../ports/control-project.ts'
import { formatType, sizeOf } from '../../ports/types.ts'
import { viewOf } from '../../ports/values.ts'
import { type IoSettings, qualityPort } from '../../protocol/parts/io-device.ts'
import { deviceFigure } from '../data-space/area-map.ts'
import type { Patch } from '../data-space/data-space.ts'
import type { SharedArea } from '../data-space/shared-area.ts'
import { DeviceOutputs } from './device-outputs.ts'
import type { DevicePlan } from './field-plan.ts'
import type { SpaceView } from './space-view.ts'

/** One IoDevice in one data space. It is the only writer of that device's area. */
export class DevicePorts implements DeviceUser {
  readonly definition: DeviceDefinition<IoSettings>
  readonly settings: IoSettings
  readonly areaIndex: number
  readonly inputs: Terminal[]
  readonly outputs: DeviceOutputs
  /** Absent until the first exchange has succeeded or failed. */
  link: { problem?: string } | undefined
  readonly #area: SharedArea
  readonly #ports: Map<string, PortDefinition>
  /** The inputs as the device gave them. Forces and zeros are laid over a copy, so that they leave nothing behind. */
  readonly #received: Uint8Array
  readonly #onLinkChange: () => void
  readonly #waiters = new Set<(isHeard: boolean) => void>()
  #inputForces: readonly Patch[] = []

  constructor(plan: DevicePlan, space: SpaceView, onLinkChange: () => void) {
    const terminals = terminalsOf(plan.definition)
    this.definition = plan.definition
    this.settings = plan.definition.settings
    this.areaIndex = plan.area
    this.inputs = terminals.filter(({ isOutput }) => !isOutput)
    this.outputs = new DeviceOutputs(
      plan,
      terminals.filter(({ isOutput }) => isOutput),
      space,
    )
    this.#area = space.area(plan.area)
    this.#ports = new Map(plan.definition.ports.map((port) => [port.name, port]))
    this.#received = initialBlock(plan.definition)
    this.#onLinkChange = onLinkChange
    this.#area.figures.fill(0)
    if (plan.definition.isSimulated) this.#area.figures[deviceFigure.isUp] = 1
  }

  get isAwaited(): boolean {
    return this.#waiters.size > 0
  }

  /** Goes on from the same device in the space before. */
  inheritInputs(before: DevicePorts): void {
    const byPlace = new Map(before.inputs.map(({ key, name }) => [key, name]))
    const sources = this.inputs.map(({ key, name }) => [name, before.#ports.has(name) ? name : byPlace.get(key)])
    for (const [name = '', oldName = ''] of [[qualityPort, qualityPort], ...sources]) {
      const [port, old] = [this.#portOf(name), before.#ports.get(oldName)]
      if (old?.direction === 'out' && formatType(old.type) === formatType(port.type))
        this.#received.set(before.#received.subarray(old.offset, old.offset + sizeOf(old.type)), port.offset)
    }
    this.link = before.link
    this.#area.figures.set(before.#area.figures)
  }

  /** Resolves after the next whole exchange, or once the link has been down for the device's `timeout`. */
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

  accept(values: RawValues, isWhole: boolean): void {
    this.store(values)
    this.#area.figures[deviceFigure.heardAt] = Date.now()
    this.#setLink({})
    if (isWhole) for (const waiter of this.#waiters) waiter(true)
  }

  /** Takes values without saying anything of the link. */
  store(values: RawValues): void {
    const view = viewOf(this.#received)
    for (const input of this.inputs) {
      const [raw, { type, offset }] = [values.get(input.key), this.#portOf(input.name)]
      if (raw !== undefined) storeValue(type, view, offset, fromRaw(input, type, raw))
    }
  }

  lose(cause: string): void {
    // Only the first cause is kept, since each new text is a write to the API.
    this.#setLink({ problem: this.link?.problem ?? cause })
    for (const waiter of this.#waiters) waiter(false)
  }

  demands(): RawValues {
    this.outputs.decide()
    this.publish()
    return this.outputs.demands()
  }

  write(patches: readonly Patch[]): void {
    const { inputs, outputs } = this.#sorted(patches)
    for (const { offset, bytes } of inputs) this.#received.set(bytes, offset)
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
    const { views, map } = this.#area
    if (this.link?.problem && this.settings.onLinkLoss === 'zero')
      views.u8.fill(0, map.work, map.work + this.#received.length)
    else views.u8.set(this.#received, map.work)
    for (const { offset, bytes } of this.#inputForces) views.u8.set(bytes, map.work + offset)
    this.outputs.compose()
    this.#area.goLive()
  }

  #setLink(link: { problem?: string }): void {
    const isNews = !this.link || this.link.problem !== link.problem
    const isUp = Number(link.problem === undefined)
    this.link = link
    this.#received[this.#portOf(qualityPort).offset] = isUp
    // Whoever sees a link that is up must find its values there, and never take a substitute for a good value.
    if (!isUp) this.#area.figures[deviceFigure.isUp] = 0
    this.publish()
    this.#area.figures[deviceFigure.isUp] = isUp
    if (isNews) this.#onLinkChange()
  }

  #portOf(name: string): PortDefinition {
    return this.#ports.get(name) as PortDefinition
  }

  #sorted(patches: readonly Patch[]): { inputs: Patch[]; outputs: Patch[] } {
    const isInput = (patch: Patch): boolean =>
      this.definition.ports.findLast(({ offset }) => offset <= patch.offset)?.direction === 'out'
    return { inputs: patches.filter(isInput), outputs: patches.filter((patch) => !isInput(patch)) }
  }
}
