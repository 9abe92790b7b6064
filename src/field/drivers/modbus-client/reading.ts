import { holdsBits } from '../../../protocol/parts/io-device.ts'
import type { RawValues } from '../../io-link.ts'
import { type Decoder, decoderOf } from '../../modbus/register-values.ts'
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

/** The request for one run, and how its answer is taken apart. It is worked out once, and used for each exchange. */
export class Reading {
  readonly request: Buffer
  readonly #parts: { key: string; offset: number; decode: Decoder }[]

  constructor({ table, address, count, terminals }: AddressRun) {
    this.request = readRequest(table, address, count)
    this.#parts = terminals.map((terminal) => {
      const index = terminal.address - address
      return holdsBits(table)
        ? { key: terminal.key, offset: dataAt + (index >> 3), decode: bitDecoders[index & 7] as Decoder }
        : { key: terminal.key, offset: dataAt + 2 * index, decode: decoderOf(terminal) }
    })
  }

  decode(answer: Buffer, into: RawValues): RawValues {
    for (const { key, offset, decode } of this.#parts) into.set(key, decode(answer, offset))
    return into
  }
}
