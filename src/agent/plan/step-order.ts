import { appPart } from '../../protocol/parts/app.ts'
import type { PartSlot, Step } from './part-slot.ts'

/** How long a step waits for one that an earlier plan has ordered, and that may never end. */
const patienceMs = 2000
/** Files are deleted one by one, and an App that goes a moment later may need the part for its uninstall script. */
const lingerMs = 1000

/** Applying waits for the kinds that a part comes after; removing waits for the parts that come after its kind. */
function waitsFor(own: Step, other: Step): boolean {
  if (own.step === 'remove') return other.part.after.includes(own.part.kind)
  return other.step !== 'remove' && own.part.after.includes(other.part.kind)
}

/** Says which of the steps that are due or under way has to wait for another. */
export class StepOrder {
  /** Of each sort of step, the one that was ordered last. */
  readonly #sorts = new Map<string, { step: Step; orderedAt: number }>()

  readonly #hasApps: boolean

  constructor(open: ReadonlyMap<PartSlot, Step>, hasApps: boolean) {
    this.#hasApps = hasApps
    for (const [{ orderedAt, removalFailure }, step] of open) {
      const sort = `${step.step} ${step.part.kind}`
      if (!removalFailure && orderedAt >= (this.#sorts.get(sort)?.orderedAt ?? 0))
        this.#sorts.set(sort, { step, orderedAt })
    }
  }

  /** From when the step may begin, on the monotonic clock, while the others stay as they are. */
  turnOf(slot: PartSlot, step: Step): number {
    if (slot.narrows(step)) return 0
    const awaited = [...this.#sorts.values()].filter((other) => waitsFor(step, other.step))
    const { kind, host } = step.part
    const lingers = this.#hasApps && step.step === 'remove' && host === appPart.host && appPart.after.includes(kind)
    if (awaited.length === 0) return lingers ? slot.orderedAt + lingerMs : 0
    return awaited.some(({ orderedAt }) => orderedAt >= slot.orderedAt) ? Infinity : slot.orderedAt + patienceMs
  }
}
