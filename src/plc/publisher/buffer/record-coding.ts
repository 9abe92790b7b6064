import { crc32, deflateRawSync, inflateRawSync } from 'node:zlib'
import type { Grade } from '../../../ports/quality.ts'
import type { Value } from '../../../ports/values.ts'
import { type AlarmState, countOf, type Entry, plainOf, type ValueType } from '../entry.ts'

// A record is a marker, a checksum of all that follows, the length of the body, the number of changes in it, and the
// body, which is deflated JSON. The marker lets a reader find the next record after a damaged one.

type Row = [name: string, type: ValueType, value: Value, grade: Grade, isRegraded: number, sourceTime?: number]
type Body = [time: number, values: Row[], alarms: AlarmState[]]

export interface StoredRecord {
  body: Buffer
  count: number
  /** Where it ends in its file. */
  end: number
}

const marker = Buffer.from([0xed, 0x9e, 0x4d, 0x51])
const header = { checksum: 4, length: 8, count: 12, bytes: 16 }

export function encodeRecord(entry: Entry): Buffer {
  const rows = entry.values.map(({ name, type, value, grade, isRegraded = false, sourceTime }): Row => {
    const row: Row = [name, type, plainOf(value), grade, Number(isRegraded)]
    if (sourceTime !== undefined) row.push(sourceTime)
    return row
  })
  const body = deflateRawSync(JSON.stringify([entry.time, rows, entry.alarms] satisfies Body), { level: 3 })
  const record = Buffer.concat([marker, Buffer.alloc(header.bytes - marker.length), body])
  record.writeUInt32LE(body.length, header.length)
  record.writeUInt32LE(countOf(entry), header.count)
  record.writeUInt32LE(crc32(record.subarray(header.length)), header.checksum)
  return record
}

/** The records of a file that are whole. */
export function recordsIn(bytes: Buffer): StoredRecord[] {
  const records: StoredRecord[] = []
  for (let at = bytes.indexOf(marker); at >= 0 && at + header.bytes <= bytes.length;) {
    const end = at + header.bytes + bytes.readUInt32LE(at + header.length)
    const isWhole =
      end <= bytes.length && crc32(bytes.subarray(at + header.length, end)) === bytes.readUInt32LE(at + header.checksum)
    if (isWhole)
      records.push({ body: bytes.subarray(at + header.bytes, end), count: bytes.readUInt32LE(at + header.count), end })
    at = bytes.indexOf(marker, isWhole ? end : at + 1)
  }
  return records
}

function exactOf(type: ValueType, value: Value): Value {
  if (Array.isArray(value)) return value.map((element) => exactOf(type, element))
  if (typeof value !== 'string' || type.startsWith('string')) return value
  return type.startsWith('float') ? Number(value) : BigInt(value)
}

export function decodeRecord({ body }: StoredRecord): Entry {
  const [time, rows, alarms] = JSON.parse(inflateRawSync(body).toString()) as Body
  const values = rows.map(([name, type, value, grade, isRegraded, sourceTime]) => {
    return { name, type, value: exactOf(type, value), grade, sourceTime, isRegraded: isRegraded === 1 }
  })
  return { time, values, alarms }
}
