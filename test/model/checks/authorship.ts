import type { Access, WitnessDevice } from '../../support/witness-device.ts'
import { type Author, authorOf, outputAt, safeAuthorOf, type Terminal, terminals } from '../authors.ts'
import type { Model } from '../model.ts'
import { describeValue, inputIn, isSafeValue, stepIn } from '../values.ts'
import { Violation } from '../violation.ts'

/** A write may still be under way for this long after the plant has been seen to move on. */
const graceMs = 5000

interface Phase {
  authors: Author[]
  isLatched: boolean
  from: number
  until: number
}

const isSent = (value: number) => !isSafeValue(value) && inputIn(value) >= 100 && inputIn(value) < 900

/** Whether the same author went back to an older value of the same input. */
function goesBack(last: number, value: number) {
  const isSameSource = Math.floor(last / 100) === Math.floor(value / 100)
  return isSameSource && isSent(value) && stepIn(value) < stepIn(last)
}

/**
 * Judges every write that a device is asked for, whether it accepts it or not. Each terminal has a row of phases, and
 * each phase its authors. A terminal may lag behind or skip a phase, but once it has shown a later one there is no way back.
 */
export class Authorship {
  readonly #field: WitnessDevice[]
  readonly #wasStalled: (at: number) => boolean
  readonly #phases = new Map(terminals.map((terminal) => [terminal, [] as Phase[]]))
  readonly #lastValues = new Map<Terminal, number>()
  readonly #judged: number[]
  #latest?: Model

  constructor(field: WitnessDevice[], wasStalled: (at: number) => boolean) {
    this.#field = field
    this.#wasStalled = wasStalled
    this.#judged = field.map(() => 0)
  }

  /** From now on the plant may be as this model says. */
  allow(model: Model) {
    this.#add([model], (terminal) => [authorOf(model, terminal)])
    this.#latest = model.copy()
  }

  allowSafeValues(model: Model) {
    this.#add([model], (terminal) => [safeAuthorOf(model, terminal)])
  }

  /** It may pass through these in any order. An output that gets another wire or name may be safe in between. */
  allowAnyOf(models: Model[]) {
    const all = [this.#latest!, ...models]
    this.#add(all, (terminal) => {
      const authors = all.map((model) => authorOf(model, terminal))
      const ways = all.map((model, index) => `${outputAt(model, terminal)?.path} ${authors[index]?.identity}`)
      const isConcerned = new Set(ways).size > 1
      return isConcerned ? [...authors, ...all.map((model) => safeAuthorOf(model, terminal))] : authors
    })
  }

  /** The plant has been seen in the last phase, so the earlier ones run out. */
  expireEarlierPhases() {
    const until = performance.now() + graceMs
    for (const phases of this.#phases.values())
      for (const phase of phases.slice(0, -1)) phase.until = Math.min(phase.until, until)
  }

  /** What is wrong with the writes since the last call. */
  judge() {
    return this.#field.flatMap(({ writes }, witness) => {
      const fresh = writes.slice(this.#judged[witness])
      this.#judged[witness] = writes.length
      return fresh.flatMap((write) => this.#judgeWrite(witness, write) ?? [])
    })
  }

  #add(models: Model[], authorsOf: (terminal: Terminal) => (Author | undefined)[]) {
    const isLatched = models.every(({ state }) => state === 'Stopped' || state === 'Faulted')
    for (const [terminal, phases] of this.#phases) {
      const authors = authorsOf(terminal).filter((each) => each !== undefined)
      phases.push({ authors, isLatched, from: performance.now(), until: Infinity })
    }
  }

  #judgeWrite(witness: number, { table, address, value, at }: Access) {
    const terminal = terminals.find((each) => each.witness === witness && each.address === address)
    if (!terminal || table !== 'holdingRegister')
      return new Violation(1, 'something that is no output was written', `${table} ${address} of witness ${witness}`)

    const phases = this.#phases.get(terminal)!
    const isOpen = ({ from, until }: Phase) => from <= at && at <= until
    const admits = ({ authors }: Phase) => authors.some((author) => author.admits(value, this.#wasStalled(at)))
    const index = phases.findIndex((phase) => isOpen(phase) && admits(phase))
    const last = this.#lastValues.get(terminal) ?? 0
    this.#lastValues.set(terminal, value)
    const detail = () => `${terminal.name} went from ${describeValue(last)} to ${describeValue(value)}`
    if (index < 0) return violationOf(value, phases.filter(isOpen), detail())
    if (goesBack(last, value)) return new Violation(1, 'an output went back to an older value', detail())
    phases.splice(0, index)
  }
}

function violationOf(value: number, open: Phase[], detail: string) {
  const authors = open.flatMap((phase) => phase.authors)
  if (isSafeValue(value) && !authors.some(({ kind }) => kind === 'safe value'))
    return new Violation(1, 'an output went safe that nothing concerned', detail)
  if (!isSafeValue(value) && value >= 2000 && open.at(-1)?.isLatched)
    return new Violation(3, 'an output was driven during a stop or a fault', detail)
  if (authors.some(({ stamp }) => stamp === value - inputIn(value)))
    return new Violation(1, 'an output came from an input that neither its device nor onLinkLoss gave', detail)
  return new Violation(1, 'an output got a value from none of its authors', detail)
}
