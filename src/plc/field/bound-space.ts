import { driverOf, endpointOf } from '../../field/device-driver.ts'
import type { DeviceRunner } from '../../field/device-runner.ts'
import type { Patch } from '../data-space/data-space.ts'
import { DevicePorts } from './device-ports.ts'
import type { FieldPlan } from './field-plan.ts'
import { SpaceView } from './space-view.ts'

export interface BoundDevice {
  ports: DevicePorts
  /** A simulated device has none. */
  runner?: DeviceRunner
  /** The same device in the space before, under whichever name. */
  predecessor?: DevicePorts
}

/** Devices and runners with the same endpoint. Those with the most terminals in common come first. */
function likeliestPairs(
  devices: readonly BoundDevice[],
  runners: readonly DeviceRunner[],
): { device: BoundDevice; runner: DeviceRunner }[] {
  const byEndpoint = Map.groupBy(runners, ({ endpoint }) => endpoint)
  const pairs = devices.flatMap((device) => {
    const { settings, inputs, outputs } = device.ports
    const keys = new Set([...inputs, ...outputs.terminals].map(({ key }) => key))
    return (byEndpoint.get(endpointOf(settings)) ?? []).flatMap((runner) => {
      const shared = [...(runner.user?.inputs ?? []), ...runner.ledger.inUse].filter(({ key }) => keys.has(key)).length
      return shared === 0 && driverOf(settings)?.driver.sharesEndpoints ? [] : { device, runner, shared }
    })
  })
  return pairs.toSorted((one, other) => other.shared - one.shared)
}

/** The devices of one data space, each with the connection that it takes over or opens. */
export class BoundSpace {
  readonly view: SpaceView
  readonly devices: BoundDevice[]

  /** A device that finds no runner among `runners` is left without one. */
  constructor(plan: FieldPlan, before: BoundSpace | undefined, runners: readonly DeviceRunner[], onChange: () => void) {
    this.view = new SpaceView(plan)
    this.devices = plan.devices.map((device) => ({ ports: new DevicePorts(device, this.view, onChange) }))
    const free = new Set(runners)
    const earlier = before?.devices ?? []
    for (const device of this.devices) {
      const { name, settings } = device.ports.definition
      const namesake = earlier.find(({ ports }) => ports.definition.name === name)
      if (!namesake || endpointOf(namesake.ports.settings) !== endpointOf(settings)) continue
      Object.assign(device, { runner: namesake.runner, predecessor: namesake.ports })
      if (namesake.runner) free.delete(namesake.runner)
    }
    // A device that was renamed, or removed and declared again, goes on with its connection and what it owes.
    const unbound = this.devices.filter(({ predecessor }) => !predecessor)
    for (const { device, runner } of likeliestPairs(unbound, [...free])) {
      if (device.runner || !free.has(runner)) continue
      Object.assign(device, { runner, predecessor: earlier.find((each) => each.runner === runner)?.ports })
      free.delete(runner)
    }
  }

  /** Each device gets its own patches, which may be none. */
  distribute(action: 'write' | 'force', patches: readonly Patch[]): void {
    for (const { ports } of this.devices) ports[action](patches.filter(({ area }) => area === ports.areaIndex))
  }

  /** Works out every output anew, and has it sent at once. */
  refresh(): void {
    this.view.look()
    for (const { ports, runner } of this.devices) {
      if (runner?.user === ports) runner.reconsider()
      else ports.demands()
    }
  }
}
