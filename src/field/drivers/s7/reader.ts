import { isDeepStrictEqual } from 'node:util'
import type { Value } from '../../../ports/values.ts'
import type { IoAnswer, RawValues } from '../../io-link.ts'
import type { Terminal } from '../../terminals.ts'
import { bytesOfChannel, decodeChannel, elementsOf, Unfit } from './encoding.ts'
import { layoutOf, unitOf } from './layout.ts'
import { cut, groupsOf, inMemoryOrder, pack, type Piece, roomOf } from './packing.ts'
import type { Session } from './session.ts'
import { Transfers } from './transfers.ts'

const maxRereads = 3

/** Reads the inputs of one link. */
export class Reader {
  readonly #transfers: Transfers

  constructor(session: Session) {
    this.#transfers = new Transfers('read', session)
  }

  get #room(): number {
    return roomOf('read', this.#transfers.limits)
  }

  groups(terminals: readonly Terminal[]): Terminal[][] {
    return groupsOf(pack('read', this.#piecesOf(terminals), this.#transfers.limits))
  }

  async read(terminals: readonly Terminal[]): Promise<IoAnswer> {
    const [values, unread] = [new Map<string, Value>(), new Map<string, string>()]
    await this.#readInto(values, unread, terminals)
    let unsure = terminals.filter((terminal) => this.#mayBeTorn(terminal, values.get(terminal.key)))
    for (let round = 0; round < maxRereads && unsure.length > 0; round++) {
      const before = new Map(values)
      await this.#readInto(values, unread, unsure)
      unsure = unsure.filter(
        (each) =>
          this.#mayBeTorn(each, values.get(each.key)) && !isDeepStrictEqual(values.get(each.key), before.get(each.key)),
      )
    }
    for (const { key } of unsure) {
      values.delete(key)
      unread.set(key, 'the text is too long for one request, and keeps changing between two')
    }
    return { values, unread }
  }

  #piecesOf(terminals: readonly Terminal[]): Piece[] {
    return inMemoryOrder(terminals).flatMap((terminal) => {
      const whole = bytesOfChannel(terminal)
      const runs = cut(whole.start, whole.length, Math.ceil(layoutOf(terminal.raw).strideBits / 8), this.#room)
      return runs.map(([start, length]) => ({ terminal, area: terminal.area as string, start, length }))
    })
  }

  /** A text that took more than one request counts only once it has been read twice alike. */
  #mayBeTorn({ raw }: Terminal, value: Value | undefined): boolean {
    const { element } = layoutOf(raw)
    if (element.kind !== 'string' || value === undefined) return false
    return elementsOf(value).some((text) => ((text as string).length + 2) * unitOf(element) > this.#room)
  }

  async #readInto(values: RawValues, unread: Map<string, string>, terminals: readonly Terminal[]): Promise<void> {
    const pieces = this.#piecesOf(terminals)
    const outcomes = await this.#transfers.carry(pieces)
    for (const [terminal, own] of Map.groupBy(pieces, (piece) => piece.terminal)) {
      const parts = own.map((piece) => outcomes.get(piece))
      try {
        const cause = parts.find((part) => typeof part === 'string')
        if (cause !== undefined) throw new Unfit(cause)
        values.set(terminal.key, decodeChannel(terminal, Buffer.concat(parts as Buffer[])))
      } catch (error) {
        if (!(error instanceof Unfit)) throw error
        values.delete(terminal.key)
        unread.set(terminal.key, error.message)
      }
    }
  }
}
