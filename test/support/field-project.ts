import { resource } from './control-project.ts'
import type { WitnessDevice } from './witness-device.ts'

const register = { type: 'UINT', table: 'holdingRegister' }

export const output = (name: string, address: number, more: object = {}) => ({
  name,
  ...register,
  direction: 'output',
  address,
  ...more,
})
export const input = (name: string, address: number, more: object = {}) => ({
  name,
  ...register,
  direction: 'input',
  address,
  ...more,
})

/** Its timeout is generous unless set, so that a busy machine does not lose the link. */
export const ioDevice = (name: string, device: WitnessDevice, channels: object[], spec: object = {}) =>
  resource('IoDevice', name, { modbusClient: device.address, pollInterval: '20ms', timeout: '10s', channels, ...spec })

/** The holding registers of a witness device. */
export function registersOf(device: WitnessDevice) {
  return {
    values: (...addresses: number[]) => addresses.map((address) => device.value('holdingRegister', address)),
    history: (address: number, since: number) => device.history('holdingRegister', address, since),
    set: (address: number, value: number) => device.set('holdingRegister', address, value),
  }
}
