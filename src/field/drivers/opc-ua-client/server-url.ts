import { parseAllowedTarget } from '../../../network/network-targets.ts'

export interface ServerAddress {
  host: string
  port: number
  path: string
}

const defaultPort = 4840

export function parseServerUrl(url: string): ServerAddress | undefined {
  const [, authority = '', path = ''] = /^opc\.tcp:\/\/([^/]+)(\/\S*)?$/.exec(url) ?? []
  const target = parseAllowedTarget(authority)
  return target && { host: target.host, port: target.port ?? defaultPort, path: path.replace(/\/$/, '') }
}
