import { type DriverSettings, holdsBits, type IoChannel } from '../../../protocol/parts/io-device.ts'

export type ClientSettings = NonNullable<DriverSettings['modbusClient']>
export type SerialSettings = NonNullable<ClientSettings['serial']>

/** What the Modbus standard allows in one request. */
export const protocolLimits = { readRegisters: 125, writeRegisters: 123, coils: 1968 }

export const isRtu = ({ serial, framing }: ClientSettings): boolean => serial !== undefined || framing === 'rtu'
export const isBroadcast = (settings: ClientSettings): boolean => isRtu(settings) && settings.unitId === 0

/** Equal for devices that share a connection or a serial line, as far as their settings show it. */
export const lineNameOf = ({ serial, host = '', port }: ClientSettings): string =>
  serial?.path ?? `${host.toLowerCase()}:${port}`

/** In the usual notation, such as `19200 8E1`. */
export const describeSerial = ({ baudRate, dataBits, parity, stopBits }: SerialSettings): string =>
  `${baudRate} ${dataBits}${parity.charAt(0).toUpperCase()}${stopBits}`

/** How many coils or registers a request for such channels may cover. */
export function requestLimit({ table, isOutput }: IoChannel, { maxRegisters, maxCoils }: ClientSettings): number {
  const registers = maxRegisters ?? protocolLimits.writeRegisters
  if (holdsBits(table)) return maxCoils ?? Math.min(16 * registers, protocolLimits.coils)
  return isOutput ? Math.min(registers, protocolLimits.writeRegisters) : registers
}
