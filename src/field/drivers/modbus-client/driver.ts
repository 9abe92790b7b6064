import type { FieldDriver } from '../../field-driver.ts'
import { modbusPlaceProblem } from '../../modbus/channel-place.ts'

const modbusClient: FieldDriver<'modbusClient'> = {
  channelFields: ['write'],
  placeProblem: (channel) => modbusPlaceProblem(channel, channel.isOutput),
  endpoint: ({ host, port, unitId }) => `client ${host} ${port} ${unitId}`,
  isLowFirst: ({ wordOrder }) => wordOrder === 'lowFirst',
}

export default modbusClient
