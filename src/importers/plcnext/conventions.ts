// What import and export agree on.

/** What only the way back to PLCnext needs. */
export const annotations = {
  /** Of a program type or an archive, as PLCnext spells it. */
  name: 'plcnext.edgewright.io/name',
  library: 'plcnext.edgewright.io/library',
  componentType: 'plcnext.edgewright.io/component-type',
  binaryPath: 'plcnext.edgewright.io/binary-path',
  /** `acf` for a component that an ACF file loads, and not a PLM file. */
  loader: 'plcnext.edgewright.io/loader',
  /** The Program holds a component's own ports, or global variables. */
  globals: 'plcnext.edgewright.io/globals',
  /** The import made the Task up, to hold instances that had none. */
  standIn: 'plcnext.edgewright.io/stand-in',
  dst: 'plcnext.edgewright.io/dst',
} as const

/** PLCnext names some ports `<component>/<port>`. Here they belong to an instance of this name. */
export const globalsInstance = 'Globals'
export const guessedPort = 'The import inferred this port, and its type is a guess.'
export const loggerFolder = '/opt/plcnext/logs/datalogger/'
export const anyCore = '$ARP_EXT_ARBITRARY_CORE_MASK$'

export const eventNames = {
  coldStart: 'Arp.Plc.Esm.OnColdStart',
  warmStart: 'Arp.Plc.Esm.OnWarmStart',
  hotStart: 'Arp.Plc.Esm.OnHotStart',
  stop: 'Arp.Plc.Esm.OnStop',
  exception: 'Arp.Plc.Esm.OnException',
} as const

/** By the last part of their XML namespace. */
export const rootElements = {
  esmconfig: 'EsmConfigurationDocument',
  gdsconfig: 'GdsConfigurationDocument',
  plmconfig: 'PlmConfigurationDocument',
  acfconfig: 'AcfConfigurationDocument',
  metaconfig: 'MetaConfigurationDocument',
  dataloggerconfig: 'DataLoggerConfigDocument',
  notificationloggerconfiguration: 'NotificationLoggerConfigurationDocument',
  ldapconfiguration: 'LdapConfigurationDocument',
  systemwatchdogconfig: 'SystemWatchdogConfigDocument',
  opcuaconfig: 'OpcUAConfigurationDocument',
} as const
export type Schema = keyof typeof rootElements

export const iecNames = {
  boolean: 'BOOL',
  int8: 'SINT',
  uint8: 'USINT',
  int16: 'INT',
  uint16: 'UINT',
  int32: 'DINT',
  uint32: 'UDINT',
  int64: 'LINT',
  uint64: 'ULINT',
  float32: 'REAL',
  float64: 'LREAL',
  char8: 'CHAR',
  char16: 'WCHAR',
} as const

export const isFieldbus = (component: string): boolean => component.startsWith('Arp.Io.')
