import { isJsonObject, type JsonObject } from '../resources/schema/crd.ts'
import { notOffered, Refusal } from './refusal.ts'
import type { ServedType } from './served-types.ts'

const maxOperations = 10_000

function mergePatch(target: unknown, patch: unknown): unknown {
  if (!isJsonObject(patch)) return patch
  const members = new Map(Object.entries(isJsonObject(target) ? target : {}))
  for (const [name, value] of Object.entries(patch)) {
    if (value === null) members.delete(name)
    else members.set(name, mergePatch(members.get(name), value))
  }
  return Object.fromEntries(members)
}

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : [])

/** Secrets, ConfigMaps and Namespaces have one list that merges, `finalizers`; all else is maps and directives. */
function strategicPatch(target: unknown, patch: unknown): unknown {
  if (!isJsonObject(patch)) return patch
  if (patch.$patch === 'delete') return {}
  const members = new Map(Object.entries(isJsonObject(target) && patch.$patch !== 'replace' ? target : {}))
  for (const [name, value] of Object.entries(patch)) {
    const [directive, field = ''] = name.split('/')
    if (directive === '$deleteFromPrimitiveList') {
      members.set(
        field,
        listOf(members.get(field)).filter((item) => !listOf(value).includes(item)),
      )
    } else if (name.startsWith('$')) continue
    else if (value === null) members.delete(name)
    else if (name === 'finalizers' && Array.isArray(value))
      members.set(name, [...new Set([...listOf(value), ...listOf(members.get(name))])])
    else members.set(name, strategicPatch(members.get(name), value))
  }
  return Object.fromEntries(members)
}

async function jsonPatch(target: JsonObject, patch: unknown): Promise<unknown> {
  if (!Array.isArray(patch) || !patch.every((step) => isJsonObject(step) && typeof step.path === 'string')) {
    throw new Refusal('BadRequest', 'a JSON patch is a list of operations, each with a path')
  }
  if (patch.length > maxOperations)
    throw new Refusal('RequestEntityTooLarge', `a JSON patch may have at most ${maxOperations} operations`)
  const { applyPatch } = await import('rfc6902')
  const copy = structuredClone(target)
  for (const step of patch as Parameters<typeof applyPatch>[1]) {
    const [failure] = applyPatch(copy, [step])
    // The library's own message quotes values, which may be secret.
    if (failure) throw new Refusal('Invalid', `the operation "${step.op}" failed at ${step.path}`)
    if (step.op === 'copy' && JSON.stringify(copy).length > 3 * 1024 * 1024) {
      throw new Refusal('RequestEntityTooLarge', 'the copies in this patch make the object larger than 3 MiB')
    }
  }
  return copy
}

/** How a patch of this media type changes an object. */
export function patcherFor(type: ServedType, mediaType: string): (target: JsonObject, patch: unknown) => unknown {
  if (mediaType === 'application/merge-patch+json') return mergePatch
  if (mediaType === 'application/json-patch+json') return jsonPatch
  if (mediaType === 'application/strategic-merge-patch+json' && !type.ours) return strategicPatch
  if (mediaType.startsWith('application/apply-patch')) throw notOffered('server-side apply', 'UnsupportedMediaType')
  const accepted = 'application/json-patch+json, application/merge-patch+json'
  throw new Refusal(
    'UnsupportedMediaType',
    `the body of the request was in an unknown format - accepted media types include: ${accepted}`,
  )
}
