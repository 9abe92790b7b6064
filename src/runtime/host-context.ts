import type { Logger } from 'pino'
import type { Registry } from 'prom-client'
import type { HostName } from '../protocol/part.ts'
import type { NodeFacts } from '../protocol/report.ts'
import type { Notification } from '../protocol/services/notifications.ts'
import type { Client, Handlers, Methods, Service } from '../rpc/service.ts'

/** How the agent was started. The same in all three processes. */
export interface NodeOptions {
  name: string
  namespace: string
  /** The agent's folder. Each feature keeps its data in a folder of its own under it. */
  dataDir: string
  /** The node is part of `up`, on someone's workstation. */
  embedded: boolean
  /** Where listeners bind: loopback under `up`. Plain HTTP is always on loopback. */
  listenAddress: string
  httpPort: number
  httpsPort: number
  /** Holds every right on this node. Only `up` sets it. */
  adminToken?: string
  firewall: boolean
  nativeApps: boolean
  logLevel: string
}

/** Something that exists once in a process, such as the gateway. It starts when it is first used. */
export type Feature<T = unknown> = (context: HostContext) => T | Promise<T>

/** What a process of a node offers to the drivers and features in it. */
export interface HostContext {
  readonly host: HostName
  readonly options: NodeOptions
  readonly log: Logger
  readonly metrics: Registry

  /** The one instance of a feature in this process. */
  use<T>(feature: Feature<T>): Promise<T>
  /** The process has just started, and the agent is still giving it its parts. */
  isRestoring: () => boolean
  /** Runs at a deliberate shutdown, the last registered first. */
  onClose(close: () => unknown): void

  serve<M extends Methods>(service: Service<M>, handlers: Handlers<M>): void
  /** Reaches a service in whichever process has it. While that process is down, calls fail with `Unavailable`. */
  client<M extends Methods>(service: Service<M>): Client<M>

  /** Replaces what `source` contributes to the EdgeNode's status. Each change is an API write, so no live values. */
  setFacts(source: string, facts: NodeFacts): void
  /** Never blocks and never throws. */
  notify(notification: Omit<Notification, 'timestamp'> & { timestamp?: number }): void
  /** The metrics of all three processes, in Prometheus text. */
  gatherMetrics(): Promise<string>
  /** Where a part's blob lies. */
  blobPath(hash: string): string
}
