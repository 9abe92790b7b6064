import type { VNode } from 'preact'
import type { RootCause } from '../../../project/root-causes.ts'
import { formatCount, capitalised } from '../format.ts'
import { Advice, Badge, Card, Notice } from '../parts/basics.tsx'
import type { Fleet } from '../state/fleet.ts'
import { linkToResource } from '../state/route.ts'

const most = { causes: 5, affected: 6 }

export function Causes({ site, causes }: { site: string; causes: RootCause[] }): VNode | null {
  if (causes.length === 0) return null
  // When a whole plant loses its uplink, one node stands for all.
  const groups = [
    ...Map.groupBy(causes, ({ resource, reason }) => (resource.startsWith('EdgeNode/') ? reason : resource)).values(),
  ]
  const shown = groups
    .slice(0, most.causes)
    .flatMap(([first, ...alike]) => (first ? { ...first, alike: alike.length } : []))
  const link = (ref: string): VNode => (
    <a key={ref} href={linkToResource(site, ref)}>
      {ref}
    </a>
  )
  return (
    <Card
      title="Needs attention"
      hint={groups.length > most.causes && `the first ${most.causes} of ${formatCount(groups.length)}`}
    >
      <ul class="causes">
        {shown.map(({ alike, resource, reason, message, nextStep, affected, stalled }) => (
          <li key={resource}>
            <h3>
              {link(resource)} <Badge tone={stalled ? 'bad' : 'warn'}>{reason}</Badge>{' '}
              {alike > 0 && <span class="hint">and {formatCount(alike)} more like it</span>}
            </h3>
            <dl>
              <dt>Cause</dt>
              <dd>
                <Advice text={message} />
              </dd>
              {affected.length > 0 && (
                <>
                  <dt>Affects</dt>
                  <dd class="links">
                    {affected.slice(0, most.affected).map(link)}
                    {affected.length > most.affected && `and ${affected.length - most.affected} more`}
                  </dd>
                </>
              )}
              <dt>Next</dt>
              <dd>
                <Advice text={capitalised(nextStep)} />
              </dd>
            </dl>
          </li>
        ))}
      </ul>
    </Card>
  )
}

export function HiddenKinds({ hidden }: Fleet): VNode | null {
  return hidden.length > 0 ? (
    <Notice tone="quiet">You lack the right to list {hidden.join(', ')}, so these are left out.</Notice>
  ) : null
}
