import { arch } from 'node:os'
import { join } from 'node:path'
import type { AddressSpace, UAObject } from 'node-opcua-address-space'
import { InMemoryCertificateStore } from 'node-opcua-common'
import { nodesets } from 'node-opcua-nodesets'
import {
  invalidateServerCertificateCache,
  type MonitoredItem,
  type OPCUAServerOptions,
  type Subscription,
} from 'node-opcua-server'
import { MessageSecurityMode, UserTokenType } from 'node-opcua-types'
import { DataType } from 'node-opcua-variant'
import { securityPolicyUris } from '../../field/opc-ua/security-policies.ts'
import { accessService } from '../../protocol/services/access.ts'
import { alarmsService } from '../../protocol/services/alarms.ts'
import { historyService } from '../../protocol/services/history.ts'
import { productVersion } from '../../resources/product-version.ts'
import { type Dispatcher, clientOf } from '../../rpc/dispatcher.ts'
import { AlarmNodes } from './alarm-nodes.ts'
import { CertificateFile } from './certificate-file.ts'
import { Logins } from './logins.ts'
import { PlcUaServer, samplingIntervalsMs } from './plc-ua-server.ts'
import { PortNodes } from './port-nodes.ts'
import { bindPushManagement } from './push-management.ts'
import { historyReader, maxHistoryValues } from './raw-history.ts'
import { ServerIdentity } from './server-identity.ts'
import { serverHostService, type ServerSettings } from './thread-services.ts'
import { TrustList } from './trust-list.ts'

const portsNamespace = 'http://phoenixcontact.com/OpcUA/PLCnext/GlobalDataSpace/'
const product = 'Edgewright'
const maxOperations = 10_000

const inUrl = (host: string): string => (host.includes(':') ? `[${host}]` : host)

function optionsOf({ content, node }: ServerSettings, hostname: string): OPCUAServerOptions {
  const { securityPolicies, maxSessions } = content
  return {
    port: content.port,
    host: node.listenAddress,
    hostname: inUrl(hostname),
    advertisedEndpoints: content.advertisedEndpoints.map(({ host, port }) => `opc.tcp://${inUrl(host)}:${port}`),
    securityPolicies: securityPolicies.map((name) => securityPolicyUris[name]),
    securityModes: [
      ...(securityPolicies.includes('None') ? [MessageSecurityMode.None] : []),
      MessageSecurityMode.Sign,
      MessageSecurityMode.SignAndEncrypt,
    ],
    allowAnonymous: content.anonymousAccess !== 'None',
    // Without one the library would make a folder in the user's home. No user logs in by certificate.
    userCertificateManager: new InMemoryCertificateStore({
      autoAcceptUnknown: false,
    }) as unknown as OPCUAServerOptions['userCertificateManager'],
    nodesets: [nodesets.standard, nodesets.di],
    buildInfo: { productName: product, manufacturerName: product, softwareVersion: productVersion },
    // Only shown in the address space: the server announces itself nowhere.
    capabilitiesForMDNS: ['DA', 'HD', 'AC', 'DI'],
    maxConnectionsPerEndpoint: maxSessions + 10,
    serverCapabilities: {
      maxSessions,
      maxSubscriptions: 10 * maxSessions,
      maxSubscriptionsPerSession: 100,
      maxMonitoredItems: 50_000,
      maxMonitoredItemsPerSubscription: 20_000,
      minSupportedSampleRate: samplingIntervalsMs[0],
      operationLimits: {
        maxNodesPerRead: maxOperations,
        maxNodesPerWrite: maxOperations,
        maxNodesPerBrowse: maxOperations,
        maxMonitoredItemsPerCall: maxOperations,
        maxNodesPerHistoryReadData: 100,
        maxNodesPerMethodCall: 1000,
      },
    },
  }
}

/** The node as a device of the standard for device integration. */
function addDevice(space: AddressSpace, { name, namespace }: ServerSettings['node']): void {
  const standard = space.getNamespaceIndex('http://opcfoundation.org/UA/DI/')
  const subtypeOf = space.findObjectType('DeviceType', standard) ?? undefined
  const type = space.getOwnNamespace().addObjectType({ browseName: 'EdgeNodeType', subtypeOf })
  const organizedBy = space.rootFolder.objects.getFolderElementByName('DeviceSet') as UAObject
  const device = type.instantiate({ browseName: name, organizedBy, namespace: space.getOwnNamespace() })
  const properties = {
    Manufacturer: [DataType.LocalizedText, { locale: 'en', text: product }],
    Model: [DataType.LocalizedText, { locale: 'en', text: 'EdgeNode' }],
    SerialNumber: [DataType.String, `${namespace}/${name}`],
    SoftwareRevision: [DataType.String, productVersion],
    HardwareRevision: [DataType.String, arch()],
    DeviceManual: [DataType.String, ''],
    DeviceRevision: [DataType.String, ''],
    RevisionCounter: [DataType.Int32, -1],
  } as const
  for (const [property, [dataType, value]] of Object.entries(properties))
    device.getPropertyByName(property)?.setValueFromSource({ dataType, value })
}

export interface AssembledServer {
  ports: PortNodes
  alarms: AlarmNodes
  trust: TrustList
  listen(): Promise<void>
  close(): Promise<void>
}

export async function assembleServer(
  settings: ServerSettings,
  machineName: string,
  plc: Dispatcher,
): Promise<AssembledServer> {
  const { content, node } = settings
  const host = clientOf(serverHostService, plc)
  const hostname =
    content.hostname ?? (['0.0.0.0', '::'].includes(node.listenAddress) ? machineName : node.listenAddress)
  const hosts = [hostname, ...content.advertisedEndpoints.map((each) => each.host), ...content.alternativeNames]
  const store = await CertificateFile.open(join(node.dataDir, 'opcua', 'certificates.json'))
  const identity = await ServerIdentity.open(store, settings, [...new Set(hosts)])
  const trust = new TrustList(content.trust, content.acceptPush ? store.content.pushedTrust : undefined, host)
  const logins = new Logins(clientOf(accessService, plc), content.anonymousAccess)
  const server = new PlcUaServer(logins, {
    ...optionsOf(settings, hostname),
    serverInfo: {
      applicationUri: identity.uri,
      productUri: 'urn:edgewright',
      applicationName: { text: `${product} ${node.name}` },
    },
    certificateKeyPairProvider: identity,
    serverCertificateManager: trust as unknown as OPCUAServerOptions['serverCertificateManager'],
  })
  await server.initialize()
  // An endpoint would otherwise look for the certificate on disk.
  for (const endpoint of server.endpoints) endpoint.setCertificateProvider(server.getCertificateChainProvider())
  for (const description of server.endpoints.flatMap((endpoint) => endpoint.endpointDescriptions()))
    description.userIdentityTokens &&= description.userIdentityTokens.filter(
      ({ tokenType }) => tokenType !== UserTokenType.Certificate,
    )
  Object.assign(server.engine.historyServerCapabilities, {
    accessHistoryDataCapability: true,
    maxReturnDataValues: maxHistoryValues,
  })

  const space = server.engine.addressSpace as AddressSpace
  for (let index = space.getNamespaceArray().length; index < content.namespaceIndex; index++)
    space.registerNamespace(`urn:edgewright:unused:${index}`)
  addDevice(space, node)
  const ports = new PortNodes(space.registerNamespace(portsNamespace), host)
  const alarms = new AlarmNodes(space, clientOf(alarmsService, plc), logins)
  server.takeOver({
    write: (context, values) => ports.write(context, values),
    historyRead: historyReader(clientOf(historyService, plc), ports, logins),
  })
  server.on('create_session', (session) =>
    session.on('new_subscription', (subscription: Subscription) =>
      subscription.on('monitoredItem', (item: MonitoredItem) => ports.mendMonitoring(item)),
    ),
  )
  trust.onChange = () => server.expel((certificate) => trust.verdictOn(certificate) !== 'Good')
  if (content.acceptPush)
    bindPushManagement(space, { identity, trust, store, logins, host }, () => {
      invalidateServerCertificateCache(server)
      server.expel(() => true)
    })
  return { ports, alarms, trust, listen: () => server.start(), close: () => server.shutdown(0) }
}
