import type { StoredObject } from '../../kube/api-object.ts'
import { partKey } from '../../protocol/part.ts'
import { controlPart, controlPartName } from '../../protocol/parts/control.ts'
import { plcSettingsPart } from '../../protocol/parts/plc-settings.ts'
import type { Resource } from '../../resources/resource.ts'
import { confirmedAnnotation } from '../confirmation.ts'
import type { NodeView } from './assess-resources.ts'

export const controlKey = partKey({ kind: controlPart.kind, name: controlPartName })

/** What a site has seen of its sources. */
export interface Sources {
  /** A GitSource that has not applied a commit yet. */
  unseen?: string
  /** Someone has declared a whole set. */
  isDeclared: boolean
}

export function sourcesOf(objects: readonly StoredObject[], hasWholeSet: boolean): Sources {
  const sources = objects.filter(({ kind }) => kind === 'GitSource') as Resource<'GitSource'>[]
  const unseen = sources.find(({ status }) => !status?.appliedCommit)?.metadata.name
  return { unseen, isDeclared: hasWholeSet || sources.length > 0 }
}

/** Why a controller that came with a plan is to keep it, if it is. */
export function reasonToKeepPlan({ object, state, profile }: NodeView, sources: Sources): string | undefined {
  if (object.metadata.annotations?.[confirmedAnnotation] === object.metadata.uid) return undefined
  const declared = new Set(
    profile.resources.flatMap(({ kind, metadata: { name } }) => profile.partsOf({ kind, name })).map(partKey),
  )
  // Programs alone link to a project that runs nothing.
  const lacksTasks = !profile.resources.some(({ kind }) => kind === 'Task')
  const isLost = (key: string): boolean => {
    const [had, gets] = [state.reportedPlan, profile.finalPlan].map((plan) => plan?.entries.get(key))
    if (had?.kind === plcSettingsPart.kind) return false
    return !gets || (key === controlKey && lacksTasks && JSON.stringify(had) !== JSON.stringify(gets))
  }
  const keys = [...(state.reportedPlan?.entries.keys() ?? [])]
  const lost = keys.filter(isLost)
  if (lost.length === 0) return undefined
  if (sources.unseen) return `GitSource/${sources.unseen} has not applied a commit yet`
  const kept = keys.filter((key) => declared.has(key) && !isLost(key))
  const isEmptied = lost.includes(controlKey) || lost.length > kept.length
  return isEmptied && !sources.isDeclared ? 'what it runs is not declared here yet' : undefined
}
