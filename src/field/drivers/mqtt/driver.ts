import type { FieldDriver } from '../../field-driver.ts'
import { checkBroker, parseBrokerUrl } from '../../mqtt/broker-url.ts'
import { checkChannels } from './check-channels.ts'

const mqtt: FieldDriver<'mqtt'> = {
  checkSettings: checkBroker,
  channelFields: ['topic', 'jsonPointer', 'trueText', 'falseText', 'qos', 'retain', 'write'],
  locate({ topic, jsonPointer, isOutput, trueText, falseText }) {
    if (topic === undefined) return 'set its topic'
    // Two inputs may read one text in different ways, and so need different keys.
    const reading = isOutput || trueText === undefined ? [] : [trueText, falseText]
    return { area: JSON.stringify([topic, jsonPointer, ...reading]), address: 0, width: 1 }
  },
  checkChannels,
  // The topics tell devices apart. With the broker as the endpoint, an output can pass from one to another unmoved.
  endpoint({ url }) {
    const address = parseBrokerUrl(url)
    return typeof address === 'string' ? 'mqtt' : `mqtt ${address.host} ${address.port}`
  },
  sharesEndpoints: true,
  reconnectsOn: ['url', 'version', 'retainedInputs'],
  takesStrings: true,
  defaultWrite: 'onChange',
}

export default mqtt
