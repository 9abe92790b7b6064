import { isIP } from 'node:net'
import { posix } from 'node:path'
import { filesOf } from '../../linker/resource-field.ts'
import { milliseconds } from '../../resources/duration.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import type { Resource, Secret } from '../../resources/resource.ts'
import { type Attributes, element, type XmlNode } from '../xml/write-xml.ts'
import { annotations, anyCore, loggerFolder } from './conventions.ts'
import { type PathSpelling, runTimeNameOf } from './export-control.ts'
import type { ExportedFiles } from './exported-files.ts'

export const ldapFile = 'System/Um/Ldap.config'

const list = (name: string, item: string, items: readonly Attributes[] = []): XmlNode =>
  element(
    name,
    {},
    items.map((each) => element(item, each)),
  )
const capitalised = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1)

function triggerElement(
  { rpnItems, ...attributes }: NonNullable<Specs['LoggerSession']['triggerCondition']>,
  spell: PathSpelling,
): XmlNode {
  const items = rpnItems.map(({ variable, constant, operation }) =>
    element(
      'RpnItem',
      { type: variable ? 'Variable' : operation ? 'Operation' : 'Constant' },
      variable ? spell(variable) : (operation ?? String(constant)),
    ),
  )
  return element('TriggerCondition', attributes, items)
}

export function exportLoggerSessions(out: ExportedFiles, spell: PathSpelling): void {
  const taskNamed = (name: string | undefined): string | undefined => {
    const tasks = out.all('Task')
    const task =
      tasks.find((each) => runTimeNameOf(each) === name) ?? tasks.find(({ metadata }) => metadata.name === name)
    return task ? runTimeNameOf(task) : name
  }
  for (const session of out.all('LoggerSession')) {
    const { metadata, spec } = session
    const { samplingInterval, publishInterval, bufferCapacity, datasink, variables, triggerCondition: trigger } = spec
    const file = datasink.dst ?? `${metadata.name}.db`
    const before = metadata.annotations?.[annotations.dst]
    const dst =
      datasink.type === 'volatile'
        ? undefined
        : before && posix.basename(before) === file
          ? before
          : loggerFolder + file
    out.write(`Services/DataLogger/${metadata.name}.config`, 'dataloggerconfig', [
      element('General', {
        name: runTimeNameOf(session),
        samplingInterval,
        taskContext: taskNamed(spec.taskContext),
        publishInterval,
        bufferCapacity,
      }),
      element('Datasink', { ...datasink, dst }),
      list(
        'Variables',
        'Variable',
        variables.map((path) => ({ name: spell(path) })),
      ),
      trigger && triggerElement({ ...trigger, taskContext: taskNamed(trigger.taskContext) }, spell),
    ])
  }
}

/** The linker has checked that each level has one of the known fields. */
function filterElement(filter: object): XmlNode {
  const [[sort, value]] = Object.entries(filter) as [[string, unknown]]
  if (typeof value === 'string') return element(capitalised(sort), { Regex: value })
  if (sort !== 'severity') return element(capitalised(sort), {}, [value as object | object[]].flat().map(filterElement))
  const { operator, threshold } = value as Attributes
  return element('Severity', { Operator: operator, Threshold: threshold })
}

export function exportArchives(out: ExportedFiles): void {
  const archives = out
    .all('NotificationArchive')
    .map(({ metadata, spec: { notifications, exclusionFilter, storage } }) =>
      element('Archive', { name: metadata.annotations?.[annotations.name] ?? metadata.name }, [
        list(
          'Notifications',
          'Notification',
          notifications.map((name) => ({ name })),
        ),
        exclusionFilter && element('ExclusionFilter', {}, [filterElement(exclusionFilter)]),
        element('Storage', { path: '$ARP_HOME_DIR$/logs' }, [
          list('SizeLimitation', 'FileSizeLimitation', [{ MaxFileSize: storage.maxFileSize }]),
          list('SizeReduction', 'DeleteOldestEntires', [{ NumberOfEntriesToDelete: storage.numberOfEntriesToDelete }]),
        ]),
      ]),
    )
  if (archives.length > 0)
    out.write('Services/NotificationLogger/archives.config', 'notificationloggerconfiguration', [
      element('Archives', {}, archives),
    ])
}

function bindPasswordOf(server: Resource<'LdapServer'>, out: ExportedFiles): string | undefined {
  const reference = server.spec.login?.bindPasswordSecretRef
  if (!reference) return undefined
  const secret = out.declared.find(
    ({ object }) => object.kind === 'Secret' && object.metadata.name === reference.name,
  )?.object
  const password =
    secret &&
    filesOf(secret as Secret)
      [reference.key]?.toString()
      .replace(/\r?\n$/, '')
  const message = password
    ? `${ldapFile} holds the password as plain text`
    : `left out the password: Secret/${reference.name} is not in these files`
  out.remark(server, ['spec', 'login', 'bindPasswordSecretRef'], message)
  return password
}

export function exportLdapServers(out: ExportedFiles): void {
  const servers = out.all('LdapServer').map((server) => {
    const { hostname, port, order, timeout, security, search, login, groupAttributes, groupMappings = [] } = server.spec
    out.leaveOut(server, ['spec'], ['tokenLifetime'])
    // PLCnext takes no minutes here.
    return element(
      'LdapServer',
      { hostname, port, order, timeout: /\dm$/.test(timeout) ? `${milliseconds(timeout)}ms` : timeout },
      [
        element('LdapSecurityOptions', { ...security }),
        search && element('LdapSearchOptions', { ...search }),
        login && element('LdapLoginOptions', { bindDN: login.bindDN, bindPassword: bindPasswordOf(server, out) }),
        list(
          'GroupAttributes',
          'GroupAttribute',
          groupAttributes.map((name) => ({ name })),
        ),
        list(
          'GroupMappings',
          'GroupMapping',
          groupMappings.map((each) => ({ ...each })),
        ),
      ],
    )
  })
  if (servers.length > 0) out.write(ldapFile, 'ldapconfiguration', servers)
}

export function exportSystemMonitors(out: ExportedFiles): void {
  for (const monitor of out.all('SystemMonitor')) {
    const { cpuLoad = [], memLoad = [], diagnosticSets = [], reserveFileSizeInPercent } = monitor.spec
    if ([...cpuLoad, ...memLoad].some(({ reaction }) => reaction === 'None'))
      out.remark(monitor, ['spec'], 'PLCnext documents no reaction None; give those thresholds another')
    const config = element('SystemWatchdogConfig', {}, [
      element('MonitorEventSubscriptions', {}, [
        list(
          'CpuLoadEventSubscriptions',
          'CpuLoadEventSub',
          cpuLoad.map((each) => ({ ...each, cpu: each.cpu === -1 ? anyCore : each.cpu })),
        ),
        list(
          'SystemRamLoadEventSubscriptions',
          'SystemRamLoadEventSub',
          memLoad.flatMap((each) => (each.mem ? [] : [{ ...each }])),
        ),
        list(
          'SystemMemLoadEventSubscriptions',
          'SystemMemLoadEventSub',
          memLoad.flatMap((each) => (each.mem ? [{ ...each }] : [])),
        ),
      ]),
      list(
        'DiagnosticSets',
        'DiagnosticSet',
        diagnosticSets.map((each) => ({ ...each })),
      ),
      reserveFileSizeInPercent === undefined
        ? undefined
        : list('StartupCheckConfig', 'OverlayFsCheckConfig', [{ reserveFileSizeInPercent }]),
    ])
    out.write(`System/Monitoring/${monitor.metadata.name}.wdg.config`, 'systemwatchdogconfig', [config], '1.0.0.0')
  }
}

export function exportOpcUaServer(out: ExportedFiles): void {
  const [server, ...others] = out.all('OpcUaServer')
  for (const other of others) out.remark(other, ['kind'], 'left out: a controller has one OPC UA server')
  if (!server) return
  const { hostname, portsToProvide, securityPolicies, certificate, trustAllWhenEmpty, trustStore } = server.spec
  const names = (certificate.alternativeNames ?? []).map((name) =>
    element('SubjectAlternativeName', {}, [element(isIP(name) ? 'IpAddress' : 'DnsName', {}, name)]),
  )
  out.leaveOut(
    server,
    ['spec'],
    ['port', 'advertisedEndpoints', 'namespaceIndex', 'anonymousAccess', 'trustStore', 'maxSessions'],
  )
  out.leaveOut(
    server,
    ['spec', 'certificate'],
    ['identityStore'],
    "put the certificate into the controller's identity store",
  )
  const security = {
    ApplicationUriCheck: true,
    ApplicationAuthentication: !trustAllWhenEmpty || trustStore !== undefined,
  }
  const content = [
    hostname ? element('NodeName', {}, hostname) : undefined,
    element('ServerCertificate', {}, [
      element(certificate.acceptPush ? 'ProvidedByGds' : certificate.identityStore ? 'File' : 'SelfSigned', {}, names),
    ]),
    element('GdsPortsToProvide', {}, [element(portsToProvide)]),
    element(
      'SecuritySettings',
      security,
      securityPolicies.map((policy) => element(policy)),
    ),
  ]
  out.write('Services/OpcUA/PCWE.opcua.config', 'opcuaconfig', content, '2.4')
}
