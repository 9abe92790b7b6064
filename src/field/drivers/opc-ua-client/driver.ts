import type { DriverSettings } from '../../../protocol/parts/io-device.ts'
import type { FieldDriver, SettingsMistake } from '../../field-driver.ts'
import { formatNodeAddress, parseNodeAddress } from './node-address.ts'
import { parseServerUrl } from './server-url.ts'

export type ClientSettings = NonNullable<DriverSettings['opcUaClient']>

const error = (field: string, message: string): SettingsMistake => ({ field, reason: 'Invalid', message })
const warning = (field: string, message: string): SettingsMistake => ({ ...error(field, message), isWarning: true })

function* urlMistakes(url: string): Generator<SettingsMistake> {
  if (url.includes('@')) yield error('url', 'a login does not belong in the URL; name a Secret in loginSecret')
  else if (!parseServerUrl(url)) yield error('url', 'write it like opc.tcp://192.0.2.30:4840')
}

function* mistakesWithoutSecurity(settings: ClientSettings): Generator<SettingsMistake> {
  const { securityPolicy, loginSecret, trustStore, identityStore } = settings
  const unused = 'it has no effect with securityMode None; remove it, or use SignAndEncrypt'
  if (securityPolicy) yield error('securityPolicy', unused)
  if (identityStore) yield warning('identityStore', unused)
  if (trustStore && !loginSecret) yield warning('trustStore', unused)
  const exposed = 'with securityMode None the password travels unprotected; use SignAndEncrypt, or name a trustStore'
  if (loginSecret && !trustStore) yield { ...warning('loginSecret', exposed), reason: 'InsecureConnection' }
}

function* mistakesWithSecurity({ securityPolicy, trustStore }: ClientSettings): Generator<SettingsMistake> {
  if (!trustStore)
    yield warning(
      'trustStore',
      "no server is trusted, so the node will not connect; name a Secret or ConfigMap with the server's certificate, or set securityMode to None",
    )
  if (securityPolicy === 'Basic256' || securityPolicy === 'Basic128Rsa15')
    yield warning('securityPolicy', `${securityPolicy} is outdated; use it only if the server offers nothing newer`)
}

const opcUaClient: FieldDriver<'opcUaClient'> = {
  checkSettings: (settings) => [
    ...urlMistakes(settings.url),
    ...(settings.securityMode === 'None' ? mistakesWithoutSecurity(settings) : mistakesWithSecurity(settings)),
  ],
  channelFields: ['nodeId', 'write'],
  locate({ nodeId, raw }) {
    if (nodeId === undefined) return 'set its nodeId, such as nsu=urn:packer;s=Count'
    if (raw.kind === 'array' && raw.element.kind === 'array') return 'an array of opcUaClient has only one dimension'
    const address = parseNodeAddress(nodeId)
    return typeof address === 'string'
      ? `its nodeId is not valid: ${address}`
      : { area: formatNodeAddress(address), address: 0, width: 1 }
  },
  endpoint: ({ url }) => `opcua ${Object.values(parseServerUrl(url) ?? { url }).join(' ')}`,
  reconnectsOn: ['securityMode', 'securityPolicy'],
  timesOwnConnecting: true,
  takesStrings: true,
}

export default opcUaClient
