import type { Value } from '../../../ports/values.ts'
import type { Causes } from '../../io-link.ts'
import type { Terminal } from '../../terminals.ts'
import { bytesOfChannel, elementsOf, encodeNumbers, encodeString, Unfit } from './encoding.ts'
import { layoutOf, unitOf } from './layout.ts'
import type { Outcome } from './messages.ts'
import { groupsOf, inMemoryOrder, pack, type Piece, roomOf } from './packing.ts'
import type { Session } from './session.ts'
import { endOf, heirsOf, piecesOf, type Stretch, without } from './stretches.ts'
import { Transfers } from './transfers.ts'

/** Where the CPU declares the maximum length of each string of a terminal. */
function maximaOf(terminal: Terminal): Piece[] {
  const { element, count, strideBits } = layoutOf(terminal.raw)
  if (element.kind !== 'string') return []
  return Array.from({ length: count }, (_none, index) => {
    const start = (terminal.address + index * strideBits) / 8
    return { terminal, area: terminal.area as string, start, length: unitOf(element) }
  })
}

function wholeStretch(terminal: Terminal, bytes: Buffer): Stretch {
  return { from: terminal.address, to: endOf(terminal), bytes, base: terminal.address >> 3 }
}

/** `maxima` has what the CPU answered for `maximaOf`. Throws `Unfit`. */
function stretchesOf(terminal: Terminal, value: Value, maxima: ReadonlyMap<Piece, Outcome>, own: Piece[]): Stretch[] {
  const { element } = layoutOf(terminal.raw)
  if (element.kind !== 'string') return [wholeStretch(terminal, encodeNumbers(terminal, value))]
  const texts = elementsOf(value) as string[]
  return own.map((piece, index) => {
    const maximum = maxima.get(piece) as Outcome
    if (typeof maximum === 'string') throw new Unfit(maximum)
    const bytes = encodeString(element, texts[index] as string, maximum.readUIntBE(0, piece.length))
    const base = piece.start + piece.length
    return { from: 8 * base, to: 8 * (base + bytes.length), bytes, base }
  })
}

/** Writes the outputs of one link. */
export class Writer {
  readonly #writes: Transfers
  readonly #reads: Transfers
  #values = new Map<string, Value>()
  #ranks = new Map<string, number>()
  #heirs = new Map<string, Terminal[]>()
  /** The keys of the outputs whose last write the CPU took. */
  readonly #taken = new Set<string>()

  constructor(session: Session) {
    this.#writes = new Transfers('write', session)
    this.#reads = new Transfers('read', session)
  }

  declare(outputs: readonly Terminal[]): void {
    this.#ranks = new Map(outputs.map(({ key }, rank) => [key, rank]))
    this.#heirs = heirsOf(outputs)
    for (const key of this.#taken) if (!this.#ranks.has(key)) this.#taken.delete(key)
  }

  setValues(values: Iterable<readonly [Terminal, Value]>): void {
    this.#values = new Map()
    for (const [{ key }, value] of values) this.#values.set(key, value)
  }

  /** Outputs that overlap stay together, so that `write` can put them in order. */
  groups(terminals: readonly Terminal[]): Terminal[][] {
    const overlapping = new Set(
      this.#heirs.entries().flatMap(([key, heirs]) => [key, ...heirs.map((heir) => heir.key)]),
    )
    const { together = [], free = [] } = Object.groupBy(terminals, ({ key }) =>
      overlapping.has(key) ? 'together' : 'free',
    )
    const { limits } = this.#writes
    const pieces = inMemoryOrder(free).flatMap((terminal) => {
      const blank = wholeStretch(terminal, Buffer.alloc(bytesOfChannel(terminal).length))
      return piecesOf(terminal, blank, roomOf('write', limits))
    })
    return [together, ...groupsOf(pack('write', pieces, limits))].filter((group) => group.length > 0)
  }

  /** An output leaves alone the bits that a later one has taken over, but only if the CPU accepts that later one. */
  async write(terminals: readonly Terminal[]): Promise<Causes> {
    const unwritten = new Map<string, string>()
    const { covered = [], free = [] } = Object.groupBy(terminals, ({ key }) =>
      this.#heirs.has(key) ? 'covered' : 'free',
    )
    await this.#writeAll(free, unwritten)
    covered.sort((a, b) => Number(this.#ranks.get(b.key)) - Number(this.#ranks.get(a.key)))
    for (const terminal of covered) await this.#writeAll([terminal], unwritten)
    return unwritten
  }

  async #writeAll(terminals: readonly Terminal[], unwritten: Map<string, string>): Promise<void> {
    const sorted = inMemoryOrder(terminals).map((terminal) => ({ terminal, own: maximaOf(terminal) }))
    // They are read every time, since a download to the CPU can change them while the connection stands.
    const maxima = await this.#reads.carry(sorted.flatMap(({ own }) => own))
    const room = roomOf('write', this.#writes.limits)
    const pieces = sorted.flatMap(({ terminal, own }) => {
      const heirs = this.#heirs.get(terminal.key)?.filter(({ key }) => this.#taken.has(key)) ?? []
      try {
        const stretches = stretchesOf(terminal, this.#values.get(terminal.key) ?? terminal.resting, maxima, own)
        return heirs.reduce(without, stretches).flatMap((stretch) => piecesOf(terminal, stretch, room))
      } catch (error) {
        if (!(error instanceof Unfit)) throw error
        unwritten.set(terminal.key, error.message)
        return []
      }
    })
    for (const { key } of terminals) this.#taken.delete(key)
    for (const [{ terminal }, outcome] of await this.#writes.carry(pieces))
      if (typeof outcome === 'string') unwritten.set(terminal.key, outcome)
    for (const { key } of terminals) if (!unwritten.has(key)) this.#taken.add(key)
  }
}
