import {
  closeSync,
  fdatasyncSync,
  ftruncateSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeSync,
} from 'node:fs'
import { join } from 'node:path'
import { errorCode } from '../../../resources/error-message.ts'
import { NewerFormatError } from '../../../storage/format-version.ts'
import { recordsIn, type StoredRecord } from './record-coding.ts'

/** It is part of each file's name, where no damaged block can change it. */
const formatVersion = 1
const fileName = /^(\d+)(?:-(\d+))?\.v(\d+)$/

/** A point in a segment: the bytes before it, and the changes in those. */
export interface Position {
  end: number
  count: number
}

const beginning: Position = { end: 0, count: 0 }

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder)
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return []
    throw error
  }
}

/**
 * One file of the buffer. It only grows, and is deleted whole. Once it is complete, its name says how many changes it
 * holds, so a start need not read it, and what damage has destroyed can be counted.
 */
export class Segment {
  readonly number: number
  bytes = 0
  /** After the last record that is whole. */
  last = beginning
  taken = beginning
  confirmed = beginning
  isDeleted = false
  readonly #folder: string
  #name: string
  #descriptor: number | undefined

  /** Oldest first. */
  static allIn(folder: string): Segment[] {
    const segments = namesIn(folder).flatMap((name) => {
      const [, number, count, version] = fileName.exec(name) ?? []
      if (number === undefined) return []
      if (Number(version) > formatVersion)
        throw new NewerFormatError(join(folder, name), Number(version), formatVersion)
      const segment = new Segment(folder, Number(number))
      segment.#name = name
      segment.bytes = statSync(segment.#file).size
      segment.last = { end: segment.bytes, count: Number(count ?? 0) }
      if (count === undefined) segment.load()
      return [segment]
    })
    return segments.sort((a, b) => a.number - b.number)
  }

  static create(folder: string, number: number): Segment {
    const segment = new Segment(folder, number)
    segment.#descriptor = openSync(segment.#file, 'w', 0o600)
    return segment
  }

  private constructor(folder: string, number: number) {
    this.number = number
    this.#folder = folder
    this.#name = this.#nameWith('')
  }

  get isOpen(): boolean {
    return this.#descriptor !== undefined
  }

  /** If it throws, the file is as it was. */
  append(record: Buffer, count: number): void {
    const descriptor = this.#descriptor as number
    try {
      for (let written = 0; written < record.length;)
        written += writeSync(descriptor, record, written, record.length - written, this.bytes + written)
    } catch (error) {
      ftruncateSync(descriptor, this.bytes)
      throw error
    }
    this.bytes += record.length
    this.last = { end: this.bytes, count: this.last.count + count }
  }

  sync(): void {
    if (this.#descriptor !== undefined) fdatasyncSync(this.#descriptor)
  }

  complete(): void {
    if (!this.isOpen) return
    const name = this.#nameWith(`-${this.last.count}`)
    try {
      this.sync()
      renameSync(this.#file, join(this.#folder, name))
      this.#name = name
    } catch {
      // A file that has kept its first name is read all the same.
    }
    this.#close()
  }

  /** Its whole records, each with the position after it. From now on, only they count. */
  load(): (StoredRecord & { position: Position })[] {
    this.complete()
    let [records, count]: [StoredRecord[], number] = [[], 0]
    try {
      records = recordsIn(readFileSync(this.#file))
    } catch (error) {
      if (['EMFILE', 'ENFILE', 'ENOMEM'].includes(errorCode(error) ?? '')) throw error
    }
    const placed = records.map((each) => ({ ...each, position: { end: each.end, count: (count += each.count) } }))
    this.last = placed.at(-1)?.position ?? beginning
    return placed
  }

  delete(): void {
    this.#close()
    this.isDeleted = true
    try {
      rmSync(this.#file, { force: true, recursive: true })
    } catch {
      // On a disk that has become read-only, the next start delivers it once more.
    }
  }

  get #file(): string {
    return join(this.#folder, this.#name)
  }

  #nameWith(suffix: string): string {
    return `${String(this.number).padStart(10, '0')}${suffix}.v${formatVersion}`
  }

  #close(): void {
    const descriptor = this.#descriptor
    this.#descriptor = undefined
    if (descriptor !== undefined) closeSync(descriptor)
  }
}
