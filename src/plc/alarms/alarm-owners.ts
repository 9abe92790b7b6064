import { shortName } from '../../ports/layout.ts'
import type { Alarm } from '../../protocol/services/alarms.ts'
import type { AlarmOrigin } from './alarm-origin.ts'

/** One instance's use of one name. */
export interface Claim {
  readonly name: string
  origin: AlarmOrigin
  /** A change has removed the instance, or the code that set the alarm. */
  isAbandoned: boolean
  /** Absent until the instance has set it since the last cold or warm start. */
  alarm?: Alarm
  /** Of its message, which may hold the id. */
  template: string
}

export const qualifiedName = ({ name, origin }: Claim): string => `${shortName(origin.instance)}.${name}`

/** Which instances use each name. */
export class AlarmOwners {
  readonly #byName = new Map<string, Map<string, Claim>>()

  all(): Claim[] {
    return [...this.#byName.values()].flatMap((owners) => [...owners.values()])
  }

  of(name: string): Claim[] {
    return [...(this.#byName.get(name)?.values() ?? [])]
  }

  count(name: string): number {
    return this.#byName.get(name)?.size ?? 0
  }

  find(name: string, instance: string): Claim | undefined {
    return this.#byName.get(name)?.get(instance)
  }

  add(claim: Claim): void {
    const owners = this.#byName.get(claim.name) ?? new Map<string, Claim>()
    this.#byName.set(claim.name, owners.set(claim.origin.instance, claim))
  }

  remove({ name, origin }: Claim): void {
    this.#byName.get(name)?.delete(origin.instance)
    if (this.count(name) === 0) this.#byName.delete(name)
  }
}
