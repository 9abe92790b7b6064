import type { Diagnostic } from '../resources/diagnostic.ts'
import type { ManifestObject } from '../resources/reading/manifest.ts'
import type { Project } from './project.ts'

const maxAnnotationBytes = 256 * 1024
/** For the namespace, and for what Argo CD and a seal add. */
const reserveBytes = 1024

/** kubectl keeps a copy of the object in an annotation, as Go writes JSON: with six bytes for each of `<`, `>` and `&`. */
function annotationBytes(object: ManifestObject): number {
  const copy = JSON.stringify(object).replaceAll(/[<>&\u2028\u2029]/g, String.raw`\u0000`)
  const own = Object.entries(object.metadata.annotations ?? {}).flat()
  return Buffer.byteLength(copy + own.join(''))
}

/** Warns of each resource that a plain `kubectl apply` cannot store. */
export function tooLargeForClientSideApply({ declared }: Project): Diagnostic[] {
  // A bundle that is checked by itself has no document, and may well be given as a URL.
  const manifests = declared.filter(({ manifest, linkable }) => linkable && manifest.document)
  return manifests.flatMap(({ manifest }) => {
    const bytes = annotationBytes(manifest.object) + reserveBytes
    if (bytes <= maxAnnotationBytes) return []
    const message =
      `is too large for client-side apply, which needs about ${Math.ceil(bytes / 1024)} KiB of annotations for it, ` +
      'where 256 KiB are allowed; use "kubectl apply --server-side", ' +
      'the sync option ServerSideApply=true in Argo CD, Flux, a GitSource or "edgewright apply"'
    return [manifest.place({ severity: 'warning', reason: 'TooLarge', message })]
  })
}
