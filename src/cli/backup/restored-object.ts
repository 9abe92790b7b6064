import { isDeepStrictEqual } from 'node:util'
import type { StoredObject } from '../../kube/api-object.ts'
import { confirmedAnnotation } from '../../operator/confirmation.ts'
import { type EdgeNode, enrolledKeyOf, joinAnnotation, keyAnnotation } from '../../operator/hub/join-tokens.ts'
import { revokedKey, serialAnnotation, serialOf } from '../../operator/hub/key-holder.ts'
import { contentOf } from '../../project/changes.ts'
import { declaredAnnotation } from '../../project/declaration-record.ts'
import { urlsRevokedAnnotation } from '../../protocol/parts/function.ts'
import { isKind } from '../../resources/schema/crd.ts'
import { withDefaults } from '../../resources/schema/defaults.ts'

type Annotations = Record<string, string | undefined>

export const isSameAs = (a: StoredObject, b: StoredObject): boolean =>
  isDeepStrictEqual(
    ...([a, b].map((each) => [each.metadata.labels ?? {}, each.metadata.annotations ?? {}, contentOf(each)]) as [
      unknown,
      unknown,
    ]),
  )

/** The later join or revocation wins. An open token is never brought back. */
function keyAnnotationsOf(saved: EdgeNode, live: EdgeNode | undefined): Annotations {
  const liveKey = live && enrolledKeyOf(live)
  const isLiveLater = live && liveKey && (liveKey === revokedKey || serialOf(live) >= serialOf(saved))
  const latest = isLiveLater ? live : saved
  return {
    [keyAnnotation]: enrolledKeyOf(latest),
    [serialAnnotation]: latest.metadata.annotations?.[serialAnnotation],
    [joinAnnotation]: live?.metadata.annotations?.[joinAnnotation],
  }
}

/** A restore starts no PLC. It stops one only where the EdgeNode with the stop was lost. */
function nodeSpecOf(saved: EdgeNode, live: EdgeNode | undefined, keepsAccess: boolean): object {
  const spec = { ...saved.spec }
  if (!live) return spec
  const state = live.spec?.plc?.state
  if (state === 'Stopped' || live.metadata.uid === saved.metadata.uid) {
    const plc = { ...spec.plc, state }
    Object.assign(spec, { plc: (spec.plc ?? live.spec?.plc) && plc })
  }
  return keepsAccess ? { ...spec, restData: live.spec?.restData, firewall: live.spec?.firewall } : spec
}

/** What to write so that `live`, which may be absent, becomes what was saved. */
export function restoredObject(
  saved: StoredObject,
  live: StoredObject | undefined,
  keepsAccess: boolean,
): StoredObject {
  const { apiVersion, kind } = saved
  const { name, namespace, labels } = saved.metadata
  const present = live?.metadata.annotations ?? {}
  const annotations: Annotations = { ...saved.metadata.annotations }
  const content = contentOf(saved)
  annotations[urlsRevokedAnnotation] = present[urlsRevokedAnnotation] ?? annotations[urlsRevokedAnnotation]
  // A person's word that an absence is meant was given for that moment only.
  annotations[confirmedAnnotation] = present[confirmedAnnotation]
  if (kind === 'EdgeNode') {
    const [before, now] = [saved as EdgeNode, live as EdgeNode | undefined]
    Object.assign(annotations, keyAnnotationsOf(before, now))
    // An older record of what the files said would make their next round look like an order to start.
    if (now?.spec?.plc?.state === 'Stopped') annotations[declaredAnnotation] = present[declaredAnnotation]
    content.spec = nodeSpecOf(before, now, keepsAccess)
  }
  const metadata = { ...live?.metadata, name, namespace, labels, annotations }
  const object = JSON.parse(JSON.stringify({ apiVersion, kind, metadata, ...content })) as StoredObject
  return isKind(kind) ? { ...object, spec: withDefaults(object).spec } : object
}
