import type { StoredObject } from '../kube/api-object.ts'
import type { Specs } from '../resources/generated/kinds.ts'
import type { Resource } from '../resources/resource.ts'
import { schemaOf } from '../resources/schema/defaults.ts'
import { DeclarationRecord, type DeclaredState, type Fields } from './declaration-record.ts'
import { mergeFields, spelledOut } from './merge-fields.ts'
import type { Declared } from './project.ts'

export interface Applier {
  owner: string
  /** These very files were applied before, so they end no stop, even if the object has lost its record. */
  isRepeat?: boolean
}

export interface NodeSpec {
  spec: Fields
  /** What the files spell out. */
  declared: Fields
  states: Map<string, DeclaredState>
  /** The files say `Running`, and the PLC stays stopped. */
  keepsStop: boolean
}

const stateIn = (spec: unknown): DeclaredState => (spec as Specs['EdgeNode'] | undefined)?.plc?.state ?? 'Silent'

/** Only a change of the files is the deliberate act that may start a stopped machine. */
function endsStop(state: DeclaredState, earlier: ReadonlyMap<string, DeclaredState>, applier: Applier): boolean {
  if (applier.isRepeat || state === 'Stopped') return false
  // A new owner may well bring the files that another applied before.
  const before = earlier.get(applier.owner) ?? ([...earlier.values()].includes('Running') ? 'Running' : 'Silent')
  return before === 'Stopped' || (before === 'Silent' && state === 'Running')
}

/** An EdgeNode's spec is merged and not replaced, since `plc stop` and people on site write to it too. */
export function mergeNodeSpec(
  { object, manifest }: Declared,
  live: StoredObject | undefined,
  applier: Applier,
): NodeSpec {
  const record = new DeclarationRecord(live)
  const schema = schemaOf('EdgeNode').properties?.spec ?? {}
  const declared = spelledOut(object.spec, manifest.object.spec)
  const merged = mergeFields(live?.spec, declared, schema, (path) => record.hasField(path))

  const state = stateIn(declared)
  const earlier = record.states()
  const states = new Map(earlier).set(applier.owner, state)
  if (stateIn(live?.spec) !== 'Stopped' || state === 'Stopped')
    return { spec: merged, declared, states, keepsStop: false }
  // Files that reach a rebuilt control plane after its controller are the ones that the controller was stopped under.
  const { adopted, agentVersion } = (live as Resource<'EdgeNode'> | undefined)?.status ?? {}
  const isRebuilt = adopted === false && agentVersion !== undefined && !earlier.has(applier.owner)
  const starts = !isRebuilt && endsStop(state, earlier, applier)
  const spec = mergeFields(merged, { plc: { state: starts ? 'Running' : 'Stopped' } }, schema, () => false)
  return { spec, declared, states, keepsStop: !starts && state === 'Running' }
}
