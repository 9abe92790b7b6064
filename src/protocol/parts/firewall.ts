import * as z from 'zod/mini'
import type { Specs } from '../../resources/generated/kinds.ts'
import { call } from '../../rpc/service.ts'
import { defineService } from '../define-service.ts'
import { definePart } from '../part.ts'

export type RuleAction = 'accept' | 'drop' | 'reject' | 'continue'

/** Both ends are included. */
export type Span<T> = [first: T, last: T]

export interface FilterRule {
  /** Of its FirewallRule, or `basic/…` and `app/…` for the others. */
  name: string
  direction: 'input' | 'output'
  action: RuleAction
  protocol: 'all' | 'tcp' | 'udp' | 'udplite' | 'icmp'
  interface?: string
  fromIp?: Span<string>[]
  toIp?: Span<string>[]
  fromPort?: Span<number>[]
  toPort?: Span<number>[]
  /** `toPort` also has the gateway's port, which only the node knows. */
  withGatewayPort?: boolean
  /** The port is published by a container, whose packets are forwarded. */
  isPublished?: boolean
  rateLimit?: { packets: number; per: string; burst: number }
  comment?: string
}

export interface FirewallContent extends Omit<
  NonNullable<Specs['EdgeNode']['firewall']>,
  'basicRules' | 'confirmTimeout'
> {
  /** In order. */
  rules: FilterRule[]
  confirmMs: number
}

export const firewallPart = definePart<FirewallContent>('firewall', { host: 'agent' })

export const firewallService = defineService('firewall', 'agent', {
  rules: call<void, (FilterRule & { packets: number; bytes: number })[]>('read', z.void()),
})
