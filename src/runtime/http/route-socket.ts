import { closeSync, mkdirSync, openSync } from 'node:fs'
import type { Caller } from '../../protocol/access/caller.ts'
import type { HostName } from '../../protocol/part.ts'
import type { Feature } from '../host-context.ts'
import { runFolder } from '../local-sockets.ts'

/** The gateway sets this header on each request that it forwards, in place of any that the client sent. */
export const forwardingHeader = 'x-edgewright-forwarding'

export interface Forwarding {
  prefix: string
  caller?: Caller
  address: string
}

export const encodeForwarding = (forwarding: Forwarding): string => encodeURIComponent(JSON.stringify(forwarding))
export const decodeForwarding = (text: string): Forwarding => JSON.parse(decodeURIComponent(text)) as Forwarding

/** Answers where a process takes forwarded requests: a Unix socket that only the agent's user can reach. */
export const routeSockets: Feature<(host: HostName) => string> = (context) => {
  mkdirSync(runFolder(context.options.dataDir), { recursive: true, mode: 0o700 })
  const folder = openSync(runFolder(context.options.dataDir), 'r')
  context.onClose(() => closeSync(folder))
  // Through the descriptor, the path stays within a socket's 107 bytes.
  return (host) => `/proc/self/fd/${folder}/${host}-http.sock`
}
