import { linkToResource } from '../state/route.ts'
import { formatCount } from '../format.ts'
import type { RootCause } from '../../../project/root-causes.ts'
import type { Fleet } from '../state/fleet.ts'
import { Advice, Badge, Card, Notice } from '../parts/basics.tsx'
import type { VNode } from 'preact'

const most = { causes: 5, affected: 6 }

export function Causes({ site, causes }: { site: string; causes: RootCause[] }): VNode | null {
  if (causes.length === 0) return null
  const link = (ref: string): VNode => (
    <a key={ref} href={linkToResource(site, ref)}>
      {ref}
    </a>
  )
  return (
    <Card
      title="Needs attention"
      hint={causes.length > most.causes && `the first ${most.causes} of ${formatCount(causes.length)}`}
    >
      <ul class="causes">
        {causes.slice(0, most.causes).map(({ resource, reason, message, nextStep, affected, stalled }) => (
          <li key={resource}>
            <h3>
              {link(resource)} <Badge tone={stalled ? 'bad' : 'warn'}>{reason}</Badge>
            </h3>
            <dl>
              <dt>Cause</dt>
              <dd>{message}</dd>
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
                <Advice text={nextStep} />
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
