import type { Value } from '../../../ports/values.ts'
import { holdsBits } from '../../../protocol/parts/io-device.ts'
import { type Decoder, decoderOf } from '../../modbus/register-values.ts'
import { type ListOrder, ValueList } from '../../value-list.ts'
import type { AddressRun } from './address-runs.ts'
import { readRequest } from './requests.ts'

/** The function code and the count of bytes come first. */
const dataAt = 2

const bitDecoders = Array.from(
  { length: 8 },
  (_none, bit): Decoder =>
    (bytes, offset) =>
      (((bytes[offset] as number) >> bit) & 1) === 1,
)

/** The requests for some inputs, and how their answers are taken apart. It is worked out once, and used for each exchange. */
export class Reading {
  readonly requests: Buffer[]
  readonly #order: ListOrder
  readonly #runs: { offsets: number[]; decoders: Decoder[] }[]
  /** Copied for each answer, which is quicker than growing a list. */
  readonly #blank: Value[]

  constructor(runs: readonly AddressRun[]) {
    const terminals = runs.flatMap((run) => run.terminals)
    this.requests = runs.map(({ table, address, count }) => readRequest(table, address, count))
    this.#order = new Map(terminals.map(({ key }, index) => [key, index]))
    this.#blank = terminals.map(() => 0)
    this.#runs = runs.map(({ table, address, terminals: own }) => {
      const indices = own.map((terminal) => terminal.address - address)
      return holdsBits(table)
        ? {
            offsets: indices.map((index) => dataAt + (index >> 3)),
            decoders: indices.map((index) => bitDecoders[index & 7] as Decoder),
          }
        : { offsets: indices.map((index) => dataAt + 2 * index), decoders: own.map(decoderOf) }
    })
  }

  /** `answers` are in the order of the requests. */
  decode(answers: readonly Buffer[]): ValueList {
    const items = this.#blank.slice()
    let at = 0
    this.#runs.forEach(({ offsets, decoders }, run) => {
      const answer = answers[run] as Buffer
      for (let index = 0; index < offsets.length; index++)
        items[at++] = (decoders[index] as Decoder)(answer, offsets[index] as number)
    })
    return new ValueList(this.#order, items)
  }
}
