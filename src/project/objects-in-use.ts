import type { ApiObject, StoredObject } from '../kube/api-object.ts'
import type { ObjectMeta } from '../resources/resource.ts'
import { changeLabel } from './change-mark.ts'
import { sealedAnnotation } from './seal.ts'

/** The kinds that resources refer to by name. A namespace may hold any number of them that are none of ours. */
export const dataKinds = ['Secret', 'ConfigMap']

const objectName = /^[a-z\d][a-z\d.-]{0,252}$/

/** Where an App with webhooks keeps its installation. */
export const installationSecretName = ({ uid }: ObjectMeta): string => `edgewright-app-${uid}`

function collectNames(value: unknown, names: Set<string>): void {
  if (typeof value === 'string' && objectName.test(value)) names.add(value)
  else if (typeof value === 'object' && value !== null)
    for (const each of Object.values(value)) collectNames(each, names)
}

/**
 * The names by which these resources may refer to a Secret or ConfigMap. Any text of a spec counts, so that no field can
 * be forgotten here: a name too many costs one object, and a name too few a wrong plan.
 */
export function mayBeNamed(resources: readonly StoredObject[]): Set<string> {
  const names = new Set<string>()
  for (const { kind, metadata, spec } of resources) {
    collectNames(spec, names)
    if (kind === 'App') names.add(installationSecretName(metadata))
  }
  return names
}

/** It tells when a change is whole, and so is in use although nothing names it. */
export const tellsOfChange = ({ kind, metadata: { labels, annotations } }: ApiObject): boolean =>
  kind === 'ConfigMap' && (labels?.[changeLabel] ?? annotations?.[sealedAnnotation]) !== undefined
