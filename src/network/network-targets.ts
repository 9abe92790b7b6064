import { isIP } from 'node:net'

/** An entry of `network.allow`. Without a port it stands for all ports. */
export interface AllowedTarget {
  /** A name in lower case, or an address. */
  host: string
  prefixLength?: number
  port?: number
}

/** An entry of `network.sockets`. */
export type SocketAddress =
  | { protocol: 'tcp' | 'tls' | 'udp'; host: string; port: number }
  | { protocol: 'unix'; path: string }

const hostName = /^[a-z0-9_]([a-z0-9_.-]*[a-z0-9])?$/
const isPort = (port: number): boolean => port >= 1 && port <= 65_535

/** Reads `name`, `address` or `address/prefix`, each with an optional `:port`; before a port, IPv6 is in brackets. */
export function parseAllowedTarget(text: string): AllowedTarget | undefined {
  const lower = text.toLowerCase()
  const [, range = lower, port] = /^\[(.+)\](?::(\d+))?$/.exec(lower) ?? /^([^:]+):(\d+)$/.exec(lower) ?? []
  const [, host = '', prefix] = /^([^/]+)(?:\/(\d+))?$/.exec(range) ?? []
  const bits = { 4: 32, 6: 128 }[isIP(host)]
  const isHost = bits
    ? Number(prefix ?? 0) <= bits
    : prefix === undefined && hostName.test(host) && !/^[\d.]+$/.test(host)
  if (!isHost || (port !== undefined && !isPort(Number(port)))) return undefined
  return { host, ...(prefix && { prefixLength: Number(prefix) }), ...(port && { port: Number(port) }) }
}

export function parseSocketAddress(text: string): SocketAddress | undefined {
  const [, protocol, rest = ''] = /^(tcp|tls|udp|unix):\/\/(.+)$/.exec(text) ?? []
  if (protocol === 'unix') return rest.startsWith('/') ? { protocol, path: rest } : undefined
  const target = parseAllowedTarget(rest)
  if (!target?.port || target.prefixLength !== undefined) return undefined
  return { protocol: protocol as 'tcp' | 'tls' | 'udp', host: target.host, port: target.port }
}
