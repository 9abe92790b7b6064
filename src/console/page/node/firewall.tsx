import type { VNode } from 'preact'
import { type FilterRule, firewallService, type Span } from '../../../protocol/parts/firewall.ts'
import { CodedError } from '../../../resources/coded-error.ts'
import { formatBytes, formatCount } from '../format.ts'
import { Badge, Card, Empty, Loaded } from '../parts/basics.tsx'
import { type Column, LongTable } from '../parts/table.tsx'
import { usePolled } from '../state/remote.ts'
import { useNode } from './node-context.ts'

type Rule = FilterRule & { packets: number; bytes: number }

const tones = { accept: 'good', drop: 'bad', reject: 'bad', continue: 'quiet' } as const

const formatSpans = (spans: Span<string | number>[] = []): string[] =>
  spans.map(([first, last]) => (first === last ? String(first) : `${first}–${last}`))

function endOf(addresses: string[], ports: string[]): VNode {
  const text = [addresses.join(', '), ports.length > 0 && `port ${ports.join(', ')}`].filter(Boolean).join(' ')
  return text ? <span title={text}>{text}</span> : <span class="hint">any</span>
}

const columns: Column<Rule>[] = [
  { title: 'Rule', cell: ({ name, comment }) => <strong title={comment ?? name}>{name}</strong> },
  { title: 'Action', width: 105, cell: ({ action }) => <Badge tone={tones[action]}>{action}</Badge> },
  {
    title: 'Traffic',
    width: 170,
    cell: (rule) =>
      [
        rule.direction,
        rule.protocol,
        rule.interface,
        rule.rateLimit && `${rule.rateLimit.packets}/${rule.rateLimit.per}`,
      ]
        .filter(Boolean)
        .join(' · '),
  },
  { title: 'From', cell: ({ fromIp, fromPort }) => endOf(formatSpans(fromIp), formatSpans(fromPort)) },
  {
    title: 'To',
    cell: ({ toIp, toPort, withGatewayPort }) =>
      endOf(formatSpans(toIp), [...formatSpans(toPort), ...(withGatewayPort ? ['of the gateway'] : [])]),
  },
  {
    title: 'Packets',
    width: 120,
    numeric: true,
    cell: ({ packets }) => <span class="value">{formatCount(packets)}</span>,
  },
  { title: 'Bytes', width: 110, numeric: true, cell: ({ bytes }) => <span class="value">{formatBytes(bytes)}</span> },
]

export function Firewall(): VNode {
  const node = useNode()
  // The service is there only once the node has had rules.
  const ask = (signal: AbortSignal): Promise<Rule[]> =>
    node
      .client(firewallService)
      .rules(undefined, { signal })
      .catch((error: unknown) => {
        if (error instanceof CodedError && error.code === 'NotFound') return []
        throw error
      })
  return (
    <Card title="Firewall" hint="The rules in the kernel, in the order in which they decide.">
      <Loaded remote={usePolled('rules', ask, 2000)}>
        {(rules) =>
          rules.length === 0 ? (
            <Empty title="No rules are loaded">
              Declare FirewallRules, and start the agent with <code>--firewall</code>.
            </Empty>
          ) : (
            <LongTable label="Firewall rules" columns={columns} rows={rules} keyOf={(_rule, index) => index} />
          )
        }
      </Loaded>
    </Card>
  )
}
