import type { ApiObject, StoredObject } from '../kube/api-object.ts'
import { contentHash } from '../resources/content-hash.ts'
import type { Diagnostic } from '../resources/diagnostic.ts'
import type { Change, Ownership } from './changes.ts'
import { ownerLabel } from './declaration-record.ts'

export interface Rivalry {
  /** An applier that runs by itself would take turns with the other for ever. A person is only warned. */
  yieldsToRivals?: boolean
  /** False where that GitSource is known to have let go of the object. */
  stillDeclares?: (source: ApiObject, object: ApiObject) => boolean
}

const fluxLabel = 'kustomize.toolkit.fluxcd.io/name'
const argoAnnotation = 'argocd.argoproj.io/tracking-id'

/** A label's value is at most 63 characters long. */
export const gitOwnerOf = ({ metadata: { name } }: ApiObject): string =>
  `git.${name.length > 59 ? contentHash(name).slice(0, 32) : name}`

/** Who else keeps this object as they declare it, and the label or annotation that says so. */
function rivalFor(
  object: StoredObject,
  sources: readonly StoredObject[],
  { owner, stillDeclares = () => true }: Ownership & Rivalry,
): { name: string; sign: string } | undefined {
  const { labels = {}, annotations = {}, namespace } = object.metadata
  if (labels[ownerLabel] === owner) return undefined
  const source = sources.find(
    (each) => each.metadata.namespace === namespace && gitOwnerOf(each) === labels[ownerLabel],
  )
  if (source && stillDeclares(source, object))
    return { name: `GitSource/${source.metadata.name}`, sign: `label ${ownerLabel}` }
  if (labels[fluxLabel]) return { name: `the Flux Kustomization ${labels[fluxLabel]}`, sign: `label ${fluxLabel}` }
  const application = annotations[argoAnnotation]?.split(':')[0]
  return application
    ? { name: `the Argo CD Application ${application}`, sign: `annotation ${argoAnnotation}` }
    : undefined
}

/** Names each declared object that has another owner. */
export function ownerConflicts(
  changes: readonly Change[],
  live: readonly StoredObject[],
  options: Ownership & Rivalry,
): Diagnostic[] {
  const sources = live.filter(({ kind, metadata }) => kind === 'GitSource' && !metadata.deletionTimestamp)
  return changes.flatMap((change): Diagnostic[] => {
    if (change.action !== 'configured' || change.object.kind === 'Namespace') return []
    const place = (severity: Diagnostic['severity'], message: string): Diagnostic[] => [
      change.declared.manifest.place({ severity, reason: 'OwnedByAnother', path: ['metadata', 'name'], message }),
    ]
    const rival = rivalFor(change.live, sources, options)
    if (rival && options.yieldsToRivals)
      return place(
        'error',
        `${rival.name} owns it; declare it in one place only, or remove its ${rival.sign} to hand it over`,
      )
    if (rival) return place('warning', `${rival.name} owns it, and will undo this change`)
    const [before, after] = [change.live, change.object].map(({ metadata }) => metadata.labels?.[ownerLabel])
    return before && before !== after ? place('warning', `it is taken over from the owner ${before}`) : []
  })
}
