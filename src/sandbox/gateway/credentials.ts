import { hash } from 'node:crypto'
import type { IncomingMessage } from 'node:http'
import { administrator, type Caller } from '../../protocol/access/caller.ts'
import type { Feature } from '../../runtime/host-context.ts'

export interface Credentials {
  /** Who the request's bearer token stands for. It is a promise only where the agent has to be asked. */
  callerOf(request: IncomingMessage): Caller | undefined | Promise<Caller | undefined>
}

// Comparing digests tells an observer of timing nothing about a token.
const digestOf = (token: string): string => hash('sha256', token, 'base64')

export const credentials: Feature<Credentials> = ({ options }) => {
  const adminDigest = options.adminToken && digestOf(options.adminToken)
  return {
    callerOf({ headers }) {
      const token = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1]
      return token && digestOf(token) === adminDigest ? administrator : undefined
    },
  }
}
