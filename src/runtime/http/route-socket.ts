import type { Caller } from '../../protocol/access/caller.ts'
import type { HostName } from '../../protocol/part.ts'
import type { Feature } from '../host-context.ts'
import { SocketFolder } from '../socket-folder.ts'

/** The gateway sets this header on each request that it forwards, in place of any that the client sent. */
export const forwardingHeader = 'x-edgewright-forwarding'

export interface Forwarding {
  prefix: string
  caller?: Caller
  address: string
}

export const encodeForwarding = (forwarding: Forwarding): string => encodeURIComponent(JSON.stringify(forwarding))
export const decodeForwarding = (text: string): Forwarding => JSON.parse(decodeURIComponent(text)) as Forwarding

export const routeSocketOf = (host: HostName): string => `${host}-http.sock`

/** A process takes forwarded requests on a Unix socket that only the agent's user can reach. */
export const routeSockets: Feature<SocketFolder> = (context) => {
  const folder = new SocketFolder(context.options.dataDir)
  context.onClose(() => folder.close())
  return folder
}
