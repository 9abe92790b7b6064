import { type DataType, sizeOf } from '../../ports/types.ts'
import { hashOfType } from '../../ports/variables/value-change.ts'
import { type HeldRecord, isSound, type KeptRecord } from '../../ports/variables/value-records.ts'
import type { Holding, KeptValue } from '../../ports/variables/variables.ts'

export const toBase64 = ({ buffer, byteOffset, length }: Uint8Array): string =>
  Buffer.from(buffer, byteOffset, length).toString('base64')

/** Turns retained values into records, and lists each of their types once. */
export class RecordWriter {
  readonly types: DataType[] = []
  readonly #indices = new Map<string, number>()

  held(values: Iterable<Holding>): HeldRecord[] {
    return [...values].filter(({ retain }) => retain).map((value) => this.#recordOf(value))
  }

  kept(values: readonly KeptValue[]): KeptRecord[] {
    return values
      .filter(({ retain }) => retain)
      .map((value) => ({
        ...this.#recordOf(value),
        mask: toBase64(value.mask),
        since: value.since,
        // Records are read at a start, which ends what a variable that is not retained has continued.
        rank: value.rank === 'spare' ? 'spare' : 'owed',
        ...(value.typeHash !== undefined && { typeHash: value.typeHash }),
      }))
  }

  #recordOf({ name, type, bytes, origin }: Holding): HeldRecord {
    const index = this.#indices.get(hashOfType(type)) ?? this.types.push(type) - 1
    this.#indices.set(hashOfType(type), index)
    return { name, type: index, bytes: toBase64(bytes), ...(origin && { origin: toBase64(origin) }) }
  }
}

/** The reverse. It throws `SyntaxError` for a record that does not agree with its type. */
export class RecordReader {
  readonly #types: readonly DataType[]

  constructor(types: readonly DataType[]) {
    if (!types.every(isSound)) throw new SyntaxError('a type has members that overlap, or lie outside it')
    this.#types = types
  }

  held({ name, type: index, bytes, origin }: HeldRecord): Holding {
    const type = this.#types[index]
    if (!type) throw new SyntaxError(`${name} has no type`)
    const decode = (text: string): Uint8Array => this.#bytesOf(name, type, text)
    return { name, type, retain: true, bytes: decode(bytes), origin: origin === undefined ? origin : decode(origin) }
  }

  kept(record: KeptRecord): KeptValue {
    const { name, mask, since, rank, typeHash } = record
    const value = this.held(record)
    return { ...value, mask: this.#bytesOf(name, value.type, mask).map(Math.sign), since, rank, typeHash }
  }

  #bytesOf(name: string, type: DataType, text: string): Uint8Array {
    const bytes = new Uint8Array(Buffer.from(text, 'base64'))
    if (bytes.length !== sizeOf(type)) throw new SyntaxError(`the value of ${name} does not have the size of its type`)
    return bytes
  }
}
