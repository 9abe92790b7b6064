import type { FieldDriver } from '../../field-driver.ts'
import { locate } from './location.ts'
import { tsapMistakes, tsapsOf } from './tsaps.ts'

const s7: FieldDriver<'s7'> = {
  checkSettings: tsapMistakes,
  channelFields: ['location', 'write'],
  locate,
  endpoint: (settings) => `s7 ${settings.host} ${settings.port} ${tsapsOf(settings).remote & 0xff}`,
  reconnectsOn: ['connectionType', 'localTsap', 'remoteTsap'],
  takesStrings: true,
}

export default s7
