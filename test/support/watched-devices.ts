import { connections, execute, plcOf, program, resource, task } from './control-project.ts'
import { input } from './field-project.ts'
import type { Plant } from './plant.ts'
import type { WitnessDevice } from './witness-device.ts'

/** The holding registers 0 and 20 take two requests, whose answers look alike. */
export const probeValues = { First: 111, Second: 222 }

/** IoDevices, each with a program that counts its lost links and the wrong values of two inputs. */
export class WatchedDevices {
  readonly #manifests = new Map<string, string>()

  add(
    name: string,
    device: WitnessDevice,
    client: object = {},
    spec: { channels?: object[]; [field: string]: unknown } = {},
  ) {
    device.set('holdingRegister', 0, probeValues.First)
    device.set('holdingRegister', 20, probeValues.Second)
    const channels = [input('First', 0), input('Second', 20), ...(spec.channels ?? [])]
    const modbusClient = { ...device.address, ...client }
    this.#manifests.set(
      name,
      resource('IoDevice', name, { modbusClient, pollInterval: '100ms', timeout: '20s', ...spec, channels }) +
        connections(
          name,
          ['Quality', 'First', 'Second'].map((port) => [`${name}.${port}`, `watch_${name}.${port}`]),
        ),
    )
    return device
  }

  get manifests() {
    const instances = Object.fromEntries(this.#manifests.keys().map((name) => [`watch_${name}`, 'watch']))
    const ports = { Quality: 'in BOOL', First: 'in UINT', Second: 'in UINT', Was: 'local BOOL' }
    const body = `if (io.Was && !io.Quality) io.Losses++
      io.Was = io.Quality
      if ((io.First && io.First !== ${probeValues.First}) || (io.Second && io.Second !== ${probeValues.Second})) io.Wrong++`
    return (
      [...this.#manifests.values()].join('') +
      program('watch', { ...ports, Losses: 'out DINT', Wrong: 'out DINT' }, execute(body)) +
      task('watch', instances, { cycleTime: '20ms' })
    )
  }
}

export const untroubled = { isUp: true, losses: 0, wrong: 0 }

export async function recordOf(plant: Plant, name: string) {
  const [isUp, losses, wrong] = await plcOf(plant).read(
    `${name}.Quality`,
    `watch_${name}.Losses`,
    `watch_${name}.Wrong`,
  )
  return { isUp, losses, wrong }
}

/** Answers a test of whether the device has since been asked for the second input so often. */
export function polls(device: WitnessDevice, count: number, unit = 1) {
  const from = device.requests.length
  return () => device.requests.slice(from).filter((each) => each.unit === unit && each.address === 20).length >= count
}
