import type { Packet } from 'mqtt'
import { omittedPayload } from './packet-gate.ts'

const maxShownBytes = 300

/** Quoted, so that a sender's control characters never reach a terminal. */
const quoted = (text: string): string =>
  JSON.stringify(text).replace(/\p{Control}/gu, (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`)

function describePayload(payload: Buffer | string): string {
  const bytes = Buffer.from(payload)
  if (bytes.equals(omittedPayload)) return '(too large)'
  const shown = quoted(bytes.toString('utf8', 0, maxShownBytes))
  return bytes.length > maxShownBytes ? `${shown}… (${bytes.length} bytes)` : shown
}

function detailsOf(packet: Packet): unknown[] {
  if (packet.cmd === 'connect')
    return [
      packet.protocolVersion === 5 ? 'MQTT 5' : 'MQTT 3.1.1',
      `as ${packet.clientId}`,
      packet.username && 'with a login',
    ]
  if (packet.cmd === 'publish')
    return [quoted(packet.topic), `QoS ${packet.qos}`, packet.retain && 'retained', describePayload(packet.payload)]
  if (packet.cmd === 'subscribe') return packet.subscriptions.map(({ topic, qos }) => `${quoted(topic)} QoS ${qos}`)
  if (packet.cmd === 'unsubscribe') return packet.unsubscriptions.map(quoted)
  if (packet.cmd === 'suback') return [`code ${(packet.granted as number[]).join(' ')}`]
  const { reasonCode, returnCode } = packet as { reasonCode?: number; returnCode?: number }
  const code = reasonCode ?? returnCode
  return [code && `code ${code}`]
}

/** One line for a trace. It leaves out the login. */
export function describePacket(packet: Packet): string {
  const parts = [packet.cmd.toUpperCase(), packet.messageId && `#${packet.messageId}`, ...detailsOf(packet)]
  return parts.filter(Boolean).join(' ')
}
