import { isIP } from 'node:net'
import type { FilterRule, FirewallContent, Span } from '../../protocol/parts/firewall.ts'

export const ownTable = { family: 'inet', name: 'edgewright' }

const match = (left: object, right: unknown, op = '=='): object => ({ match: { op, left, right } })
const meta = (key: string): object => ({ meta: { key } })
const header = (protocol: string, field: string): object => ({ payload: { protocol, field } })
const setOf = <T>(spans: readonly Span<T>[]): object => ({
  set: spans.map(([first, last]) => (first === last ? first : { range: [first, last] })),
})
const verdict = (action: string): object => ({ [action]: null })
const interfaceOf = (direction: FilterRule['direction']): object => meta(direction === 'input' ? 'iifname' : 'oifname')

/** One rule for each IP family that its addresses have. */
function expressionsOf(rule: FilterRule, gatewayPort: number): object[][] {
  const { direction, protocol, action, fromIp, toIp, fromPort, toPort, rateLimit } = rule
  const families =
    fromIp || toIp
      ? [4, 6].filter((family) =>
          [fromIp, toIp].every((spans) => spans?.some(([first]) => isIP(first) === family) ?? true),
        )
      : [0]
  const ports: Span<number>[] | undefined =
    rule.withGatewayPort && gatewayPort !== 443 ? [...(toPort ?? []), [gatewayPort, gatewayPort]] : toPort
  return families.map((family) => {
    const addresses = (field: string, spans: Span<string>[] | undefined): object | undefined =>
      spans &&
      match(header(family === 4 ? 'ip' : 'ip6', field), setOf(spans.filter(([first]) => isIP(first) === family)))
    const steps = [
      rule.interface && match(interfaceOf(direction), rule.interface),
      addresses('saddr', fromIp),
      addresses('daddr', toIp),
      protocol !== 'all' &&
        match(meta('l4proto'), protocol === 'icmp' ? { set: [1, 58] } : { tcp: 6, udp: 17, udplite: 136 }[protocol]),
      fromPort && match(header('th', 'sport'), setOf(fromPort)),
      ports && match(header('th', 'dport'), setOf(ports)),
      rateLimit && { limit: { rate: rateLimit.packets, per: rateLimit.per, burst: rateLimit.burst } },
      { counter: null },
      action === 'reject' && protocol === 'tcp' ? { reject: { type: 'tcp reset' } } : verdict(action),
    ]
    return steps.filter((step) => typeof step === 'object')
  })
}

/** What always passes, and the two ICMP switches. IPv6 does not work without neighbour discovery. */
function preambleOf(direction: FilterRule['direction'], allowsPing: boolean): object[][] {
  const discovery = ['nd-router-solicit', 'nd-router-advert', 'nd-neighbor-solicit', 'nd-neighbor-advert']
  return [
    [match(interfaceOf(direction), 'lo'), verdict('accept')],
    [match({ ct: { key: 'state' } }, ['established', 'related'], 'in'), verdict('accept')],
    [match(header('icmpv6', 'type'), { set: discovery }), verdict('accept')],
    ...(allowsPing ? [] : pings('drop')),
  ]
}

const pings = (action: string): object[][] =>
  ['icmp', 'icmpv6'].map((protocol) => [match(header(protocol, 'type'), 'echo-request'), verdict(action)])

/** A container's packets are forwarded, so there the port is closed to every other interface. */
function fenceOf({ isPublished, interface: name, toPort, protocol }: FilterRule): object[][] {
  if (!isPublished || !name) return []
  const original = [
    match({ ct: { key: 'status' } }, 'dnat', 'in'),
    match({ ct: { key: 'direction' } }, 'original'),
    match(meta('l4proto'), protocol),
  ]
  return [
    [
      ...original,
      match({ ct: { key: 'proto-dst', dir: 'original' } }, toPort?.[0]?.[0]),
      match(meta('iifname'), name, '!='),
      verdict('drop'),
    ],
  ]
}

/** Adding first makes the deletion succeed also where there is no table. */
export const removal: object[] = [{ add: { table: ownTable } }, { delete: { table: ownTable } }]

/** The commands for nft's JSON input, in which no user's text can become syntax. A counted rule's comment starts with its index. */
export function commandsFor(content: FirewallContent, gatewayPort: number): object[] {
  const place = { family: ownTable.family, table: ownTable.name }
  const chain = (name: string, policy: string): object => ({
    add: { chain: { ...place, name, type: 'filter', hook: name, prio: 0, policy } },
  })
  const add = (name: string, expr: object[], comment?: string): object => ({
    add: { rule: { ...place, chain: name, expr, comment } },
  })
  const filtered = (direction: FilterRule['direction'], policy: string, allowsPing: boolean): object[] => [
    chain(direction, policy),
    ...preambleOf(direction, allowsPing).map((expr) => add(direction, expr)),
    ...content.rules.flatMap((rule, index) => {
      const comment = Buffer.from(
        `${index} ${rule.name}${rule.comment ? `: ${rule.comment}` : ''}`.replaceAll(/["\p{Cc}]/gu, "'"),
      ).toString('utf8', 0, 120)
      return rule.direction === direction
        ? expressionsOf(rule, gatewayPort).map((expr) => add(direction, expr, comment))
        : []
    }),
    ...(allowsPing ? pings('accept') : []).map((expr) => add(direction, expr)),
  ]
  return [
    ...removal,
    { add: { table: ownTable } },
    ...filtered('input', content.inputPolicy, content.incomingIcmp),
    ...filtered('output', content.outputPolicy, content.outgoingIcmp),
    chain('forward', 'accept'),
    ...content.rules.flatMap(fenceOf).map((expr) => add('forward', expr)),
  ]
}
