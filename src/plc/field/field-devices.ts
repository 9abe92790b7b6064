import { driverOf } from '../../field/device-driver.ts'
import { DeviceRunner, type RunnerOptions } from '../../field/device-runner.ts'
import { type DrivenDevice, drivenDeviceOf, makeSafe } from '../../field/driven-devices.ts'
import { cellsOf, type Terminal } from '../../field/terminals.ts'
import { shortName } from '../../ports/layout.ts'
import type { Patch } from '../data-space/data-space.ts'
import { type BoundDevice, BoundSpace } from './bound-space.ts'
import type { DevicePorts } from './device-ports.ts'
import type { FieldPlan } from './field-plan.ts'
import type { FieldReport } from './field-service.ts'

/** A shorter wait for inputs is the usual one, and not worth a write to the API. */
const longWaitMs = 300

function overlapsAny(terminals: readonly Terminal[]): (terminal: Terminal) => boolean {
  const taken = new Set(terminals.flatMap(cellsOf))
  return (terminal) => cellsOf(terminal).some((cell) => taken.has(cell))
}

/** Takes the node's devices from one data space to the next, so that what a change leaves alone never notices it. */
export class FieldDevices {
  current: BoundSpace | undefined
  #staged: BoundSpace | undefined
  #isArmed = false
  #runners: DeviceRunner[]
  readonly #longAwaited = new Set<DevicePorts>()
  readonly #options: RunnerOptions

  constructor(leftBehind: readonly DrivenDevice[], options: Omit<RunnerOptions, 'beforeExchange'>) {
    this.#options = { ...options, beforeExchange: () => this.#follow() }
    this.#runners = leftBehind.map((device) => makeSafe(device, this.#options))
  }

  get runners(): DeviceRunner[] {
    return (this.#runners = this.#runners.filter(({ hasEnded }) => !hasEnded))
  }

  attach(plan: FieldPlan | undefined, afresh: boolean): void {
    this.conclude(false)
    this.#swap(plan && this.#bind(plan, afresh), afresh)
  }

  async hear(names: readonly string[], signal: AbortSignal): Promise<void> {
    await this.#awaitInputs(
      this.current?.devices.filter(({ ports }) => names.includes(ports.definition.name)),
      signal,
    )
  }

  async stage(plan: FieldPlan, newlyWired: readonly string[], signal: AbortSignal): Promise<void> {
    this.conclude(false)
    const staged = (this.#staged = this.#bind(plan, false))
    const goingOn = new Set(staged.devices.map(({ runner }) => runner))
    const lacking = staged.devices.filter(({ ports, runner, predecessor }) => {
      const isNewlyWired = newlyWired.includes(ports.definition.name)
      if (!predecessor?.isUp) return isNewlyWired
      // An input without a valid value holds up only a change that concerns its device.
      const known = new Set(isNewlyWired ? [] : predecessor.inputs.map(({ key }) => key))
      return ports.inputs.some(({ key }) => !runner?.lastReadings.values.has(key) && !known.has(key))
    })
    for (const { ports, runner, predecessor } of staged.devices) {
      if (predecessor) runner?.readAhead(ports, !predecessor.isUp)
      else if (runner) {
        // Until the swap, the old project owns whatever this may be another name for.
        const rivals = this.runners.filter((each) => each.endpoint === runner.endpoint || !goingOn.has(each))
        const isTaken = overlapsAny(this.#outputsOf(rivals))
        const writesAll = driverOf(ports.settings)?.driver.writesAllOutputs
        runner.serve(
          ports,
          ports.outputs.terminals.filter((each) => writesAll || !isTaken(each)),
        )
      }
    }
    await this.#awaitInputs(lacking, signal)
  }

  arm(forces: readonly Patch[]): void {
    const devices = this.#staged?.devices ?? []
    for (const { ports, runner, predecessor } of devices) if (!runner && predecessor) ports.inheritInputs(predecessor)
    this.#staged?.distribute('force', forces)
    for (const { ports, predecessor } of devices) {
      // The first cycles may read or record an output before this thread has noticed the swap.
      if (predecessor) {
        ports.outputs.inherit(predecessor.outputs)
        ports.outputs.decide(true)
      }
      ports.publish()
    }
    this.#isArmed = true
  }

  conclude(isSwapped: boolean): void {
    const staged = this.#staged
    if (staged && isSwapped) return this.#swap(staged, false)
    this.#staged = undefined
    this.#isArmed = false
    for (const { runner, predecessor } of staged?.devices ?? []) {
      if (predecessor) runner?.readAhead(undefined)
      else runner?.serve(undefined, [])
    }
    this.#options.onChange()
  }

  /** Notices a start, a stop, a fault, a swap or a first cycle, also for devices that are seldom polled. */
  tick(): void {
    this.#follow()
    for (const { ports, runner } of this.current?.devices ?? []) if (ports.outputs.decide()) runner?.reconsider()
  }

  giveUp(names: readonly string[]): string[] {
    const isMeant = ({ label }: Terminal): boolean =>
      names.map(shortName).some((name) => label === name || label.startsWith(`${name}.`))
    return this.runners.flatMap((runner) => {
      const forgotten = runner.ledger.forget(isMeant)
      runner.reconsider()
      return forgotten.map(({ label }) => label)
    })
  }

  report(): FieldReport {
    const devices = this.current?.devices ?? []
    return {
      devices: devices.flatMap(({ ports: { definition, link, unread }, runner }) =>
        runner
          ? {
              name: definition.name,
              link,
              unread,
              undelivered: runner.ledger.undelivered,
              refused: runner.ledger.refused,
            }
          : [],
      ),
      undelivered: this.runners.flatMap(({ ledger }) => ledger.undelivered),
      awaited: Array.from(this.#longAwaited, ({ definition }) => shortName(definition.name)),
    }
  }

  driven(): DrivenDevice[] {
    return this.runners.flatMap((runner) => drivenDeviceOf(runner) ?? [])
  }

  #bind(plan: FieldPlan, afresh: boolean): BoundSpace {
    const space = new BoundSpace(plan, this.current, this.runners, this.#options.onChange)
    for (const device of space.devices) {
      const { ports, predecessor } = device
      const { isSimulated } = ports.definition
      if (predecessor && !(afresh && isSimulated)) ports.inheritInputs(predecessor, device.runner?.lastReadings)
      if (!device.runner && !isSimulated)
        this.#runners.push((device.runner = new DeviceRunner(ports.settings, this.#options)))
      ports.publish()
    }
    return space
  }

  /** The outputs change hands in the same moment as the tasks, without waiting for the main thread. */
  #follow(): void {
    if (this.#isArmed && this.#staged?.view.isReleased) this.#swap(this.#staged, false)
    this.current?.view.look()
  }

  #swap(next: BoundSpace | undefined, afresh: boolean): void {
    const devices = next?.devices ?? []
    this.current?.view.look()
    next?.view.look()
    for (const device of devices) {
      const { ports, predecessor } = device
      predecessor?.demands()
      if (predecessor && !afresh) ports.outputs.inherit(predecessor.outputs)
      // Otherwise each space would keep all earlier ones in memory.
      device.predecessor = undefined
    }
    this.current = next
    this.#staged = undefined
    this.#isArmed = false
    for (const runner of this.runners) {
      const { ports } = devices.find((device) => device.runner === runner) ?? {}
      runner.serve(ports, ports?.outputs.terminals ?? [])
    }
    for (const runner of this.runners) {
      const heirs = this.runners.filter((other) => other !== runner && other.endpoint === runner.endpoint)
      if (heirs.length > 0) runner.ledger.forget(overlapsAny(this.#outputsOf(heirs)))
    }
    next?.refresh()
    this.#options.onChange()
  }

  #outputsOf(runners: readonly DeviceRunner[]): Terminal[] {
    const devices = this.current?.devices.filter(({ runner }) => runner && runners.includes(runner)) ?? []
    return devices.flatMap(({ ports }) => ports.outputs.terminals)
  }

  async #awaitInputs(devices: readonly BoundDevice[] | undefined, signal: AbortSignal): Promise<void> {
    const waits = (devices ?? []).map(async ({ ports, runner }) => {
      if (!runner) return
      const heard = ports.nextInputs(signal)
      const slow = setTimeout(() => {
        this.#longAwaited.add(ports)
        this.#options.onChange()
      }, longWaitMs)
      runner.reconsider()
      await heard
      clearTimeout(slow)
      if (this.#longAwaited.delete(ports)) this.#options.onChange()
    })
    await Promise.all(waits)
  }
}
