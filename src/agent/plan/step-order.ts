import type { PartSlot, Step } from './part-slot.ts'

/** How long a step waits for one that an earlier plan has ordered, and that may never end. */
const patienceMs = 2000

/** Applying waits for the kinds that a part comes after; removing waits for the parts that come after its kind. */
function waitsFor(own: Step, other: Step): boolean {
  if (own.step === 'remove') return other.part.after.includes(own.part.kind)
  return other.step !== 'remove' && own.part.after.includes(other.part.kind)
}

/** Says which of the steps that are due or under way has to wait for another. */
export class StepOrder {
  /** Of each sort of step, the one that was ordered last. */
  readonly #sorts = new Map<string, { step: Step; orderedAt: number }>()

  constructor(open: ReadonlyMap<PartSlot, Step>) {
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
    if (awaited.length === 0) return 0
    return awaited.some(({ orderedAt }) => orderedAt >= slot.orderedAt) ? Infinity : slot.orderedAt + patienceMs
  }
}
