import type { FieldDriver } from '../../field-driver.ts'
import { modbusPlaceProblem } from '../../modbus/channel-place.ts'
import { modbusOrderOf, orderMistakes } from '../../modbus/value-order.ts'

const modbusServer: FieldDriver<'modbusServer'> = {
  checkSettings({ port }, earlier) {
    const rival = earlier.find(({ settings }) => settings.port === port)
    if (!port || !rival) return []
    const message = `IoDevice/${rival.name} listens on port ${port} too; choose another`
    return [{ field: 'port', reason: 'Duplicate', message }]
  },
  channelFields: ['wordOrder', 'byteOrder'],
  checkChannels: orderMistakes,
  placeProblem: (channel) => modbusPlaceProblem(channel, !channel.isOutput),
  endpoint: ({ port }) => `server ${port}`,
  orderOf: modbusOrderOf,
  takesStrings: true,
  isServer: true,
}

export default modbusServer
