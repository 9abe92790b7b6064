import { givesAccess, isShutOut, narrowPart } from '../../protocol/access/limits.ts'
import { type Part, partKey } from '../../protocol/part.ts'
import { withSettings } from '../../protocol/rollout.ts'
import { contentHash } from '../../resources/content-hash.ts'
import type { NodeView } from '../site/assess-resources.ts'
import type { Profile } from '../site/profile.ts'

interface Declared {
  profile: Profile
  /** The parts that give access. One that is held stays as it last linked. */
  parts: Map<string, Part>
  grantsMore: boolean
}

const hashesApartFromAccess = new WeakMap<Profile, string>()

/** Equal for profiles that differ in who may get in, and in their settings, at most. */
export function hashApartFromAccess(profile: Profile): string {
  const known = hashesApartFromAccess.get(profile)
  if (known) return known
  const entries = withSettings(profile.finalPlan.plan, []).entries.flatMap((entry) => {
    const part = entry.action === 'hold' ? undefined : profile.parts.get(entry.hash)
    return isShutOut(entry, {}) ? [] : [part ? narrowPart(part, {}).hash : partKey(entry)]
  })
  const hash = contentHash(entries)
  hashesApartFromAccess.set(profile, hash)
  return hash
}

function declaredAfter(before: Declared | undefined, profile: Profile): Declared {
  const declared: Declared = { profile, parts: new Map(), grantsMore: false }
  for (const linked of profile.linked.parts.filter(givesAccess)) {
    const earlier = before?.parts.get(partKey(linked))
    const left = earlier && narrowPart(earlier, profile.access)
    if (before && linked.part && linked.part.hash !== left?.hash) declared.grantsMore = true
    const part = linked.part ?? left
    if (part) declared.parts.set(partKey(linked), part)
  }
  return declared
}

/** Tells a change that only takes access away from one that has something for a Rollout to try. */
export class AccessHistory {
  #byNode = new Map<string, Declared>()

  /** Whether some node is to give more access than at the last call. That is unknown the first time. */
  follow(nodes: readonly NodeView[]): boolean | undefined {
    const earlier = this.#byNode
    const shared = new Map<Declared | undefined, Map<Profile, Declared>>()
    let grantsMore = false
    this.#byNode = new Map()
    for (const { object, profile } of nodes) {
      let declared = earlier.get(object.metadata.name)
      if (declared?.profile !== profile) {
        const successors = shared.get(declared) ?? new Map<Profile, Declared>()
        shared.set(declared, successors)
        declared = successors.get(profile) ?? declaredAfter(declared, profile)
        successors.set(profile, declared)
        grantsMore ||= declared.grantsMore
      }
      this.#byNode.set(object.metadata.name, declared)
    }
    return earlier.size > 0 ? grantsMore : undefined
  }
}
