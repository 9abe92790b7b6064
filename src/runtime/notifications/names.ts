import { severities, type Severity } from '../../protocol/services/notifications.ts'

export const securityNamespace = 'Security'
const reservedNamespaces = ['Arp', securityNamespace]
const maxNameLength = 200

/** Whether `name` is `prefix` or lies under it. The empty prefix covers every name. */
export function isUnder(name: string, prefix: string): boolean {
  return name === prefix || name.startsWith(prefix === '' || prefix.endsWith('.') ? prefix : `${prefix}.`)
}

/** Why users' code may not send under this name, if it may not. */
export function userNameProblem(name: unknown): string | undefined {
  if (typeof name !== 'string' || name.length > maxNameLength || !/^[\w-]+(\.[\w-]+)*$/.test(name)) {
    return `a notification's name is up to ${maxNameLength} letters, digits, _ and -, in parts joined by dots, such as Plant.Tank.Empty`
  }
  const reserved = reservedNamespaces.find((namespace) => isUnder(name.toLowerCase(), namespace.toLowerCase()))
  return reserved && `names under ${reserved} are the runtime's own; choose another first part, such as Plant`
}

export function severityRank(severity: Severity): number {
  return severities.indexOf(severity)
}
