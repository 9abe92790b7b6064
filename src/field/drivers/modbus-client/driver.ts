import type { FieldDriver } from '../../field-driver.ts'
import { modbusPlaceProblem } from '../../modbus/channel-place.ts'
import { modbusOrderOf } from '../../modbus/value-order.ts'
import { channelMistakes } from './channel-mistakes.ts'
import { settingsMistakes } from './settings-mistakes.ts'

const modbusClient: FieldDriver<'modbusClient'> = {
  checkSettings: settingsMistakes,
  channelFields: ['write', 'wordOrder', 'byteOrder'],
  placeProblem: (channel) => modbusPlaceProblem(channel, channel.isOutput),
  checkChannels: channelMistakes,
  endpoint: ({ serial, host, port, unitId }) =>
    serial ? `serial ${serial.path} ${unitId}` : `client ${host} ${port} ${unitId}`,
  // The settings of a serial line go with each request, so a new baud rate needs no new link.
  reconnectsOn: ['framing'],
  orderOf: modbusOrderOf,
  takesStrings: true,
}

export default modbusClient
