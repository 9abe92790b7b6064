import { isIP } from 'node:net'
import { type FilterRule, type FirewallContent, firewallPart, type Span } from '../../protocol/parts/firewall.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import { refOf, type Resource } from '../../resources/resource.ts'
import { addressNumber, addressSpans, portSpans } from '../access/address-spans.ts'
import { durationWithin } from '../control/tasks.ts'
import { type Field, type LinkContext, type PartDraft, thisNode } from '../part-linker.ts'

type Settings = NonNullable<Specs['EdgeNode']['firewall']>

const usual: Settings = {
  inputPolicy: 'accept',
  outputPolicy: 'accept',
  incomingIcmp: true,
  outgoingIcmp: true,
  confirmTimeout: '15s',
}
const services: Record<
  keyof NonNullable<Settings['basicRules']>,
  { protocols: ('tcp' | 'udp')[]; ports: Span<number> }
> = {
  ntp: { protocols: ['udp'], ports: [123, 123] },
  ssh: { protocols: ['tcp'], ports: [22, 22] },
  http: { protocols: ['tcp'], ports: [80, 80] },
  https: { protocols: ['tcp'], ports: [443, 443] },
  opcUa: { protocols: ['tcp'], ports: [4840, 4840] },
  snmp: { protocols: ['udp', 'tcp'], ports: [161, 161] },
  profinet: { protocols: ['udp'], ports: [34_962, 34_964] },
}

function basicRules({ basicRules: actions = {} }: Settings): FilterRule[] {
  return Object.entries(services).flatMap(([service, { protocols, ports }]) => {
    const action = actions[service as keyof typeof services]
    return action
      ? protocols.map((protocol): FilterRule => ({
          name: `basic/${service}`,
          direction: 'input',
          action,
          protocol,
          toPort: [ports],
          withGatewayPort: service === 'https',
        }))
      : []
  })
}

function covers<T>(outer: Span<T>[] | undefined, inner: Span<T>[] | undefined, number: (end: T) => bigint): boolean {
  return (
    !outer ||
    (inner?.every(([first, last]) =>
      outer.some(([from, to]) => number(from) <= number(first) && number(last) <= number(to)),
    ) ??
      false)
  )
}

function hides(earlier: FilterRule, rule: FilterRule): boolean {
  if (earlier.direction !== rule.direction || earlier.action === 'continue' || earlier.rateLimit) return false
  if (!['all', rule.protocol].includes(earlier.protocol) || (earlier.interface ?? rule.interface) !== rule.interface)
    return false
  return (
    (['fromPort', 'toPort'] as const).every((key) => covers(earlier[key], rule[key], BigInt)) &&
    (['fromIp', 'toIp'] as const).every((key) => covers(earlier[key], rule[key], addressNumber))
  )
}

function linkRule(field: Field, { metadata, spec }: Resource<'FirewallRule'>): FilterRule {
  const { direction, action, protocol, rateLimit, comment } = spec
  const [fromIp, toIp] = [addressSpans(field.at('fromIp'), spec.fromIp), addressSpans(field.at('toIp'), spec.toIp)]
  if (fromIp?.length && toIp?.length && !fromIp.some(([from]) => toIp.some(([to]) => isIP(from) === isIP(to)))) {
    field.at('toIp').error('Invalid', 'no packet is both IPv4 and IPv6; use one family on both sides')
  }
  const ports = {
    fromPort: portSpans(field.at('fromPort'), spec.fromPort),
    toPort: portSpans(field.at('toPort'), spec.toPort),
  }
  return {
    name: metadata.name,
    direction,
    action,
    protocol,
    interface: spec.interface,
    fromIp,
    toIp,
    ...ports,
    rateLimit,
    comment,
  }
}

/** All rules of a node are one part, and load in one transaction. */
export default function linkFirewall(context: LinkContext): PartDraft<FirewallContent>[] {
  const declared = context.all('FirewallRule').sort((a, b) => a.spec.order - b.spec.order)
  const invalid = context.invalid.filter(({ kind }) => kind === 'FirewallRule')
  const { firewall } = context.nodeSpec
  if (declared.length === 0 && !firewall) return []
  const { basicRules: _basic, confirmTimeout, ...settings } = firewall ?? usual
  const rules = basicRules(firewall ?? usual)
  for (const resource of declared) {
    const field = context.specField(resource)
    const rule = linkRule(field, resource)
    const earlier = context.hasErrors(refOf(resource)) ? undefined : rules.find((each) => hides(each, rule))
    if (earlier)
      field
        .at('order')
        .warn(
          'RuleHidden',
          `the rule ${earlier.name} comes first and decides all of its packets; give this one a lower order`,
        )
    rules.push(rule)
  }
  const confirmMs = durationWithin(context.nodeField.at('firewall', 'confirmTimeout'), confirmTimeout, 1e6, 6e8) / 1000
  const content = { ...settings, confirmMs, rules }
  return [
    {
      type: firewallPart,
      name: 'node',
      sources: [...declared.map(refOf), ...(firewall ? [thisNode] : [])],
      dependsOn: invalid,
      content,
    },
  ]
}
