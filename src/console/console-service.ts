import * as z from 'zod/mini'
import type { ResourceSummary } from '../project/resource-summary.ts'
import { defineService } from '../protocol/define-service.ts'
import { hostNames } from '../protocol/part.ts'
import { kinds, type Kind, type Statuses } from '../resources/generated/kinds.ts'
import type { RpcRequest } from '../rpc/dispatcher.ts'
import { call, stream } from '../rpc/service.ts'

export const consolePaths = { page: '/console/', socket: '/console/socket', links: '/console/links' }

export interface FleetRow extends ResourceSummary, Pick<Statuses['EdgeNode'], 'attention'> {
  /** Of an EdgeNode: the plan that it has stored, and whether a newer one is on its way. */
  plan?: { hash?: string; behind: boolean }
}

/** The first holds every row, and each later one what has changed. */
export interface FleetChange {
  rows: FleetRow[]
  /** As `Kind/name`. */
  removed: string[]
  /** The kinds that this user may not list. */
  hidden: Kind[]
}

export interface ResourceEvent {
  time: string
  type: string
  reason: string
  message: string
}

export interface ResourceDetails {
  /** Its spec, as YAML. */
  spec: string
  /** Newest first. Absent where this user may not list events. */
  events?: ResourceEvent[]
}

const secret = z.string().check(z.regex(/^[!-~]{1,16384}$/))
const name = z.string().check(z.regex(/^[a-z\d][a-z\d.-]{0,252}$/))
const credentials = z.union([z.object({ session: secret }), z.object({ link: secret }), z.object({ token: secret })])
export type Credentials = z.infer<typeof credentials>

const site = z.object({ site: name })
const resource = z.object({ site: name, kind: z.enum(Object.keys(kinds) as Kind[]), name })
const node = z.object({ site: name, node: name })
export type NodePlace = z.infer<typeof node>

const nodeRequest = z.extend(node, {
  request: z.object({
    host: z.enum(hostNames),
    service: z.string(),
    method: z.string(),
    params: z.optional(z.unknown()),
  }),
}) as { parse: (value: unknown) => NodePlace & { request: RpcRequest } }

/** What the page asks of its server. Every method but `signIn` needs a signed-in connection. */
export const consoleService = defineService('console', 'hub', {
  signIn: call<Credentials, { session: string; user: string }>('read', credentials),
  signOut: call<void, void>('read', z.void()),
  ping: call<void, void>('read', z.void()),
  sites: call<void, string[]>('read', z.void()),
  fleet: stream<z.infer<typeof site>, FleetChange>('read', site),
  resource: call<z.infer<typeof resource>, ResourceDetails>('read', resource),
  rights: call<NodePlace, 'read' | 'write'>('read', node),
  /** These two carry a request to a node. Each names its node, so a write cannot land on the one shown next. */
  callNode: call<NodePlace & { request: RpcRequest }, unknown>('read', nodeRequest),
  streamNode: stream<NodePlace & { request: RpcRequest }, unknown>('read', nodeRequest),
})
