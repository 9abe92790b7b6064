import type { SettingsMistake } from '../field-driver.ts'

export interface BrokerAddress {
  /** An IPv6 address has no brackets. */
  host: string
  port: number
  isTls: boolean
}

export interface BrokerSettings {
  url: string
  loginSecret?: string
  trustStore?: string
  identityStore?: string
}

/** Answers what is wrong with the URL, if anything is. That text never quotes it, since it may hold a password. */
export function parseBrokerUrl(text: string): BrokerAddress | string {
  if (text.includes('@')) return 'a URL must not hold a login; put it into a Secret, and name that in loginSecret'
  const url = URL.parse(text)
  if (url?.protocol === 'ws:' || url?.protocol === 'wss:')
    return "MQTT over WebSockets is not supported; use the broker's mqtt:// or mqtts:// port"
  if ((url?.protocol !== 'mqtt:' && url?.protocol !== 'mqtts:') || !url.hostname || url.port === '0')
    return 'write it like mqtt://192.0.2.30:1883, or like mqtts://broker.example.com:8883 for TLS'
  if (url.pathname.length > 1 || url.search || url.hash)
    return "a broker's URL has only a host and a port; remove what follows them"
  const isTls = url.protocol === 'mqtts:'
  const host = url.hostname.replace(/^\[|\]$/g, '').toLowerCase()
  return { host, port: Number(url.port || (isTls ? 8883 : 1883)), isTls }
}

export function checkBroker(settings: BrokerSettings): SettingsMistake[] {
  const address = parseBrokerUrl(settings.url)
  if (typeof address === 'string') return [{ field: 'url', reason: 'Invalid', message: address }]
  if (address.isTls) return []
  const mistakes = (['trustStore', 'identityStore'] as const)
    .filter((field) => settings[field] !== undefined)
    .map((field): SettingsMistake => ({
      field,
      reason: 'Invalid',
      message: `${field} is for TLS; begin the url with mqtts://, or remove ${field}`,
    }))
  if (settings.loginSecret === undefined) return mistakes
  const message = 'the password crosses the network unencrypted; begin the url with mqtts:// to use TLS'
  return [...mistakes, { field: 'loginSecret', reason: 'InsecureConnection', message, isWarning: true }]
}
