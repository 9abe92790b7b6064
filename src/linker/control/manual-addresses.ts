// Manuals number coils and registers from 1, behind a digit for the table: 40001 and 400001 are holding register 0.
import type { ChosenDriver } from '../../field/device-driver.ts'
import type { IoChannel, ModbusTable } from '../../protocol/parts/io-device.ts'
import type { Diagnostic } from '../../resources/diagnostic.ts'
import { isMap, type Manifest } from '../../resources/reading/manifest.ts'
import type { Field } from '../part-linker.ts'

const tableByDigit: Record<string, ModbusTable | undefined> = {
  0: 'coil',
  1: 'discreteInput',
  3: 'inputRegister',
  4: 'holdingRegister',
}

function placeInManual(number: string): { table: ModbusTable; address: number } | undefined {
  const [table, address] = [tableByDigit[number.charAt(0)], Number(number.slice(1)) - 1]
  return table && /^\d{5,6}$/.test(number) && address >= 0 && address <= 65_535 ? { table, address } : undefined
}

/** Such an address is valid, and some devices do have it, so this is only a warning. */
export function warnOfManualAddresses(
  { key, own }: ChosenDriver,
  channels: readonly { channel: IoChannel; field: Field }[],
): void {
  if (!key.startsWith('modbus') || ('literalAddresses' in own && own.literalAddresses)) return
  for (const { channel, field } of channels) {
    const meant = placeInManual(String(channel.address))
    if (!meant || meant.table !== channel.table) continue
    const hint = `${channel.address} looks like a number from a manual, but addresses count from 0; write ${meant.address}`
    field.at('address').warn('Invalid', `${hint}, or set ${key}.literalAddresses: true if the address is right`)
  }
}

/** Adds the same hint to what the schema says of 400001, and to what the reader says of the coil 00017. */
export function withManualAddressHint({ object: { kind, spec }, document }: Manifest, found: Diagnostic): Diagnostic {
  const { path = [] } = found
  if (kind !== 'IoDevice' || !/^spec channels \d+ address$/.test(path.join(' ')) || !isMap(spec)) return found
  const channel: unknown = Array.isArray(spec.channels) && spec.channels[Number(path[2])]
  if (!isMap(channel) || !(spec.modbusClient || spec.modbusServer)) return found
  const number = document?.plainText(path) ?? String(channel.address)
  const meant = placeInManual(number)
  // Any number may be padded with zeros, which makes no coil of it.
  if (!meant || (meant.table === 'coil' && channel.table !== 'coil')) return found
  const hint = `in a manual, ${number} stands for table: ${meant.table} with address: ${meant.address}`
  return { ...found, message: `${found.message} (${hint})` }
}
