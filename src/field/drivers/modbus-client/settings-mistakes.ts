import { milliseconds } from '../../../resources/duration.ts'
import type { SettingsMistake } from '../../field-driver.ts'
import { type ClientSettings, describeSerial, isBroadcast, isRtu, lineNameOf } from './client-settings.ts'

const longestPauseMs = 10_000

interface NamedSettings {
  name: string
  settings: ClientSettings
}

const invalid = (field: string, message: string): SettingsMistake => ({ field, reason: 'Invalid', message })

function lineMistakes(own: ClientSettings, earlier: readonly NamedSettings[]): SettingsMistake[] {
  const line = lineNameOf(own)
  const first = earlier.find(({ settings }) => lineNameOf(settings) === line)
  if (!first) return []
  const { name, settings } = first
  const differs = (field: string, theirs: string): SettingsMistake[] => [
    invalid(field, `IoDevice/${name} uses ${line} with ${theirs}; give all devices there the same settings`),
  ]
  if (own.serial && settings.serial && describeSerial(own.serial) !== describeSerial(settings.serial))
    return differs('serial', describeSerial(settings.serial))
  return isRtu(own) === isRtu(settings) ? [] : differs('framing', `the framing ${isRtu(settings) ? 'rtu' : 'tcp'}`)
}

export function settingsMistakes(own: ClientSettings, earlier: readonly NamedSettings[]): SettingsMistake[] {
  const mistakes = lineMistakes(own, earlier)
  if (own.serial && own.framing === 'tcp')
    mistakes.push(invalid('framing', 'a serial line carries only rtu; remove it'))
  if (own.pause && milliseconds(own.pause) > longestPauseMs) mistakes.push(invalid('pause', 'it must be at most 10s'))
  if (own.writeBits && own.otherBits !== 'keep')
    mistakes.push(invalid('writeBits', 'it only says how other bits are kept; set otherBits: keep, or remove it'))
  else if (own.otherBits === 'keep' && own.writeBits !== 'mask' && isBroadcast(own))
    mistakes.push(invalid('otherBits', 'a broadcast cannot read the other bits; set writeBits: mask, or a unitId'))
  return mistakes
}
