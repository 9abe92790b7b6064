/** What the node itself asks for. Functions, Components and Apps name permissions of their own. */
export const rights = {
  readHmi: 'read hmi',
  writeHmi: 'write hmi',
  readOpcUa: 'read opcua',
  writeOpcUa: 'write opcua',
  readHistory: 'read history',
  readAlarms: 'read alarms',
  acknowledgeAlarms: 'acknowledge alarms',
  readNotifications: 'read notifications',
  readSecurityNotifications: 'read security_notifications',
  readMetrics: 'read metrics',
  manageCertificates: 'manage certificates',
} as const

export const everyPermission = '*'

const diagnostics = [rights.readNotifications, rights.readMetrics]
const audit = [...diagnostics, rights.readSecurityNotifications]
const viewData = [...diagnostics, rights.readOpcUa, rights.readHistory, rights.readAlarms]
const changeData = [...viewData, rights.writeOpcUa, rights.acknowledgeAlarms]
const viewHmi = [rights.readHmi, rights.readHistory, rights.readAlarms]

/** The one table of roles. A role without permissions is only passed on, to HMI pages and to users' code. */
export const rolePermissions: Readonly<Record<string, readonly string[]>> = {
  Admin: [everyPermission],
  SecurityAdmin: [...audit, rights.manageCertificates],
  SecurityEngineer: audit,
  SecurityAuditor: audit,
  CertificateManager: [rights.readNotifications, rights.manageCertificates],
  UserManager: [rights.readNotifications],
  Engineer: changeData,
  Commissioner: viewData,
  Service: viewData,
  DataChanger: changeData,
  DataViewer: viewData,
  Viewer: diagnostics,
  EHmiChanger: [...viewHmi, rights.writeHmi, rights.acknowledgeAlarms],
  EHmiViewer: viewHmi,
  FileReader: [],
  FileWriter: [],
  ...Object.fromEntries(Array.from({ length: 10 }, (_none, index) => [`EHmiLevel${index + 1}`, []])),
}
