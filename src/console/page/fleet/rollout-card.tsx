import type { VNode } from 'preact'
import type { FleetRow } from '../../console-service.ts'
import { formatCount } from '../format.ts'
import { Advice, Badge, Card, type Tone } from '../parts/basics.tsx'

function standingOf({ phase, wave = 1, state, reason }: FleetRow, number: number): [Tone, string] {
  if (phase === 'Undone') return ['bad', 'Undone']
  if (phase === 'Completed' || number < wave) return ['good', 'Passed']
  if (number > wave) return ['quiet', phase === 'RolledBack' ? 'Not touched' : 'Waiting']
  if (phase === 'RolledBack') return ['bad', 'Rolled back']
  return ['warn', state !== 'Ready' && reason !== 'Progressing' ? 'Held' : 'Under way']
}

export function RolloutCard({ rollout }: { rollout: FleetRow }): VNode {
  return (
    <Card
      title={`Rollout ${rollout.name}`}
      hint={<Advice text={rollout.message} />}
      tools={<code>{rollout.revision}</code>}
    >
      <ol class="waves">
        {rollout.waves?.map(({ size }, index) => {
          const [tone, words] = standingOf(rollout, index + 1)
          return (
            <li key={index} class={tone}>
              <strong>Wave {index + 1}</strong>{' '}
              <span class="hint">{`${formatCount(size)} ${size === 1 ? 'node' : 'nodes'}`}</span>{' '}
              <Badge tone={tone}>{words}</Badge>
            </li>
          )
        })}
      </ol>
    </Card>
  )
}
