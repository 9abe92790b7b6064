import type { HostName } from '../part.ts'

/** A path prefix of a node's gateway, and who gets as far as its handler. */
export interface GatewayRoute {
  /** Whole segments, such as `/v1/machine`. The longest match wins. */
  prefix: string
  /**
   * `authenticated` answers 401 without valid credentials. `public` lets everyone in, and still tells the handler the
   * caller if there is one.
   */
  access: 'public' | 'authenticated'
  /** Callers without it get 403. */
  permission?: string
}

/** A route that another process serves. The gateway forwards it, and answers 503 while that process is down. */
export interface ForwardedRoute extends GatewayRoute {
  host: Exclude<HostName, 'sandbox'>
}
