import { basename } from 'node:path'
import type { XmlElement } from '../xml/element.ts'
import { booleanIn, durationIn, leaveOutUnless, numberIn, oneOf } from './attribute-values.ts'
import { anyCore } from './conventions.ts'
import type { ImportedResources } from './imported-resources.ts'
import type { Sources } from './read-sources.ts'

const securityPolicies = [
  'None',
  'Basic128Rsa15',
  'Basic256',
  'Basic256Sha256',
  'Aes128Sha256RsaOaep',
  'Aes256Sha256RsaPss',
]

const textsIn = (element: XmlElement | undefined, ...names: string[]): object =>
  Object.fromEntries(names.map((name) => [name, element?.attribute(name)]))

function ldapSecurityOf(options: XmlElement | undefined): object {
  // An empty name turns verification off, and none stands for the store "ldap".
  const trustStore = options?.attribute('trustStore') ?? (options?.has('trustStore') ? '' : undefined)
  const tlsEnabled = booleanIn(options, 'tlsEnabled')
  if (trustStore !== '' && tlsEnabled !== false)
    options?.remark(
      `the trust store is not in these files; put its certificates into a Secret named ${trustStore ?? 'ldap'}`,
    )
  return { tlsEnabled, useStartTls: booleanIn(options, 'useStartTls'), trustStore, ...textsIn(options, 'cipherList') }
}

export function importLdapServers(sources: Sources, resources: ImportedResources): void {
  for (const server of sources.ofSchema('ldapconfiguration').flatMap(({ root }) => root.all('LdapServer'))) {
    const hostname = server.attribute('hostname')?.trim()
    const name = resources.nameFor('LdapServer', `ldap ${hostname}`)
    const login = server.first('LdapLoginOptions')
    const password = login?.attribute('bindPassword')
    if (login && password) {
      resources.add('Secret', { name }, { bindPassword: password }, login)
      login.remark(`the password is in Secret/${name}; keep that out of Git`, 'bindPassword')
    }
    const spec = {
      hostname,
      port: numberIn(server, 'port'),
      order: numberIn(server, 'order'),
      timeout: durationIn(server, 'timeout', 's'),
      security: ldapSecurityOf(server.first('LdapSecurityOptions')),
      search: textsIn(server.first('LdapSearchOptions'), 'baseDN', 'searchFilter'),
      login: { ...textsIn(login, 'bindDN'), bindPasswordSecretRef: password && { name, key: 'bindPassword' } },
      groupAttributes: server.all('GroupAttributes', 'GroupAttribute').map((each) => each.attribute('name') ?? ''),
      groupMappings: server
        .all('GroupMappings', 'GroupMapping')
        .map((each) => resources.from(each, textsIn(each, 'ldapGroup', 'localRole'))),
    }
    resources.add('LdapServer', { name }, spec, server)
  }
}

function thresholdOf(element: XmlElement): object {
  return {
    name: element.attribute('name'),
    cpu: element.attribute('cpu') === anyCore ? -1 : numberIn(element, 'cpu'),
    mem: oneOf(['Ram', 'OFs'], element.attribute('mem')),
    ...Object.fromEntries(['priolevel', 'upperThresh', 'lowerThresh'].map((name) => [name, numberIn(element, name)])),
    ...Object.fromEntries(['upperDur', 'lowerDur'].map((name) => [name, durationIn(element, name)])),
    reaction: oneOf(['Warning', 'Watchdog', 'None'], element.attribute('reaction')),
    diagSetName: element.attribute('diagSetName'),
  }
}

function diagnosticSetOf(element: XmlElement): object {
  leaveOutUnless(element, 'lttng', 'false', 'a node takes no LTTng traces')
  return {
    name: element.attribute('name'),
    ...Object.fromEntries(['collectLogs', 'ramLoads', 'cpuLoads'].map((name) => [name, booleanIn(element, name)])),
  }
}

/** As on a controller, the files are merged by name, and the default one comes first. */
export function importSystemMonitor(sources: Sources, resources: ImportedResources): void {
  const isDefault = ({ path }: { path: string }): number => Number(basename(path).startsWith('Default.'))
  const configs = sources
    .ofSchema('systemwatchdogconfig')
    .sort((a, b) => isDefault(b) - isDefault(a))
    .flatMap(({ root }) => root.all('SystemWatchdogConfig'))
  const [first] = configs
  if (!first) return
  const merged = (convert: (element: XmlElement) => object, ...paths: string[][]): object[] => {
    const elements = configs.flatMap((config) => paths.flatMap((path) => config.all(...path)))
    return Array.from(Map.groupBy(elements, (each) => each.attribute('name')).values(), (alike) => {
      const fields = alike.flatMap((each) => Object.entries(convert(each)).filter(([, value]) => value !== undefined))
      return resources.from(alike.at(-1) ?? first, Object.fromEntries(fields) as object)
    })
  }
  const subscriptions = (sort: string): string[] => [
    'MonitorEventSubscriptions',
    `${sort}LoadEventSubscriptions`,
    `${sort}LoadEventSub`,
  ]
  const reserves = configs.flatMap((config) => config.all('StartupCheckConfig', 'OverlayFsCheckConfig'))
  const spec = {
    cpuLoad: merged(thresholdOf, subscriptions('Cpu')),
    memLoad: merged(thresholdOf, subscriptions('SystemRam'), subscriptions('SystemMem')),
    diagnosticSets: merged(diagnosticSetOf, ['DiagnosticSets', 'DiagnosticSet']),
    reserveFileSizeInPercent: reserves
      .map((each) => numberIn(each, 'reserveFileSizeInPercent'))
      .findLast((each) => each !== undefined),
  }
  resources.add('SystemMonitor', { name: resources.nameFor('SystemMonitor', 'system-watchdog') }, spec, first)
}

function certificateOf(source: XmlElement | undefined): object {
  const names = source?.all('SubjectAlternativeName', '*').map((each) => each.text()) ?? []
  const isPushed = /gds/i.test(source?.name ?? '')
  const isFile = source !== undefined && source.name !== 'SelfSigned' && !isPushed
  if (isFile) source.remark('the certificate is not in these files; put it into a Secret named opc-ua-identity')
  return {
    identityStore: isFile ? 'opc-ua-identity' : undefined,
    alternativeNames: names.filter(Boolean),
    acceptPush: isPushed || undefined,
  }
}

export function importOpcUaServer(sources: Sources, resources: ImportedResources): void {
  const [root, ...others] = sources.ofSchema('opcuaconfig').map((file) => file.root)
  for (const other of others) other.leaveOut('a node has one OPC UA server, and an earlier file declares it')
  if (!root) return
  const security = root.first('SecuritySettings')
  const trustsAll = booleanIn(security, 'ApplicationAuthentication') === false
  leaveOutUnless(security, 'ApplicationUriCheck', 'true', "a client's URI is always compared with its certificate")
  if (!trustsAll)
    (security ?? root).remark(
      'the trust store is not in these files, and here an empty one admits no client; set trustStore or trustAllWhenEmpty',
    )
  const sampling = root.first('SubscriptionSettings', 'SubscriptionKind')
  if (sampling && !['DirectRead', 'HighPerformance'].includes(sampling.text()))
    sampling.leaveOut('each sample is the latest whole cycle')
  const spec = {
    hostname: root.first('NodeName')?.text() || undefined,
    portsToProvide: root.first('GdsPortsToProvide', '*')?.name,
    securityPolicies: securityPolicies.filter((policy) => security?.first(policy)),
    certificate: certificateOf(root.first('ServerCertificate', '*')),
    trustAllWhenEmpty: trustsAll || undefined,
  }
  resources.add('OpcUaServer', { name: resources.nameFor('OpcUaServer', 'opc-ua') }, spec, root)
}
