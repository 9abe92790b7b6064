import { rename } from 'node:fs/promises'
import { join } from 'node:path'
import * as z from 'zod/mini'
import { type DataType, elementary, type ElementaryName, sizeOf, storageOf } from '../../ports/types.ts'
import { hashOfType } from '../../ports/variables/value-change.ts'
import { retainedExportSchema, snapshotsSchema } from '../../ports/variables/value-records.ts'
import type { Holding } from '../../ports/variables/variables.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { NewerFormatError } from '../../storage/format-version.ts'
import { versionedFile, type VersionedFile } from '../../storage/versioned-file.ts'
import { emptyLedger, type Ledger } from './ledger.ts'
import { RecordReader, RecordWriter, toBase64 } from './record-coding.ts'

/** Bytes in base64, by the name and the hash of the type. */
const valuesSchema = z.record(z.string(), z.string())
const ledgerSchema = z.extend(z.omit(retainedExportSchema, { formatVersion: true }), {
  epoch: z.int(),
  project: z.optional(z.string()),
  returnsTo: z.optional(z.string()),
  snapshots: snapshotsSchema,
})

/** The entry among the values that names the ledger which they follow. */
const epochKey = '(epoch)'

const keyOf = ({ name, type }: Holding): string => `${name} ${hashOfType(type)}`

function parsed<T>(schema: z.ZodMiniType<T>, content: unknown): T {
  const result = schema.safeParse(content)
  if (!result.success) throw new SyntaxError('the file has the wrong shape')
  return result.data
}

function ledgerOf(content: unknown): Ledger & { epoch: number } {
  const { epoch, project, returnsTo, types, held, kept, snapshots } = parsed(ledgerSchema, content)
  const reader = new RecordReader(types)
  return {
    epoch,
    project,
    returnsTo,
    held: new Map(held.map((record) => [record.name, reader.held(record)])),
    kept: kept.map((record) => reader.kept(record)),
    snapshots: snapshots.map(({ from, values }) => ({ from, values: values.map((record) => reader.kept(record)) })),
  }
}

/** Adds a value that no ledger describes. A simple type is told by its hash; another waits for a project that has it. */
function addUndescribed(ledger: Ledger, key: string, bytes: Uint8Array): void {
  const [name, typeHash] = [key.slice(0, key.lastIndexOf(' ')), key.slice(key.lastIndexOf(' ') + 1)]
  const simpleTypes: DataType[] = [
    ...Object.keys(storageOf).map((each) => elementary(each as ElementaryName)),
    { kind: 'string', wide: false, length: bytes.length - 1 },
    { kind: 'string', wide: true, length: bytes.length / 2 - 1 },
  ]
  const type = simpleTypes.find((each) => sizeOf(each) === bytes.length && hashOfType(each) === typeHash)
  if (type) return void ledger.held.set(name, { name, type, retain: true, bytes })
  ledger.kept.push({
    name,
    type: { kind: 'array', element: elementary('BYTE'), lower: 0, count: bytes.length },
    typeHash,
    retain: true,
    bytes,
    mask: new Uint8Array(bytes.length).fill(1),
    since: Date.now(),
    rank: 'owed',
  })
}

/**
 * The retained values on disk, in two files that are each replaced atomically. `retained.json` is written at every
 * interval, and has only the values of the present variables. `retained-ledger.json` has everything, and is written
 * when more than a value has changed. It is written first, and counts alone until the values name its epoch.
 */
export class RetainFiles {
  /** What could not be read. */
  damage: string | undefined
  readonly #folder: string
  readonly #values: VersionedFile<Record<string, string>>
  readonly #ledger: VersionedFile<z.infer<typeof ledgerSchema>>
  #epoch = 0
  #hasLedger = false
  #written = { values: '{}', epoch: 0 }

  constructor(dataDir: string) {
    this.#folder = join(dataDir, 'plc')
    this.#values = versionedFile(join(this.#folder, 'retained.json'))
    this.#ledger = versionedFile(join(this.#folder, 'retained-ledger.json'))
  }

  /** `isRecorded` is false where the ledger on disk does not describe the values. */
  async read(): Promise<{ ledger: Ledger; isRecorded: boolean }> {
    const recorded = await this.#ledger
      .read()
      .then((content) => content && ledgerOf(content))
      .catch((error: unknown) =>
        this.#setAside('retained-ledger.json', error, 'the values of absent ports', 'they will not come back'),
      )
    const found = await this.#values
      .read()
      .then((content) => content && parsed(valuesSchema, content))
      .catch((error: unknown) =>
        this.#setAside('retained.json', error, 'the retained values', 'the PLC started from initial values'),
      )
    const { [epochKey]: named, ...values } = found ?? {}
    const { epoch, ...ledger } = recorded ?? { ...emptyLedger(), epoch: 0 }
    const valuesEpoch = Number(named) || 0
    this.#hasLedger = recorded !== undefined
    this.#epoch = Math.max(epoch, valuesEpoch)
    this.#written = { values: JSON.stringify(values), epoch: valuesEpoch }
    if (valuesEpoch > 0 && valuesEpoch < epoch) return { ledger, isRecorded: true }

    const described = new Map(Array.from(ledger.held.values(), (value) => [keyOf(value), value]))
    ledger.held = new Map()
    for (const [key, text] of Object.entries(values)) {
      const [value, bytes] = [described.get(key), new Uint8Array(Buffer.from(text, 'base64'))]
      if (value?.bytes.length === bytes.length) ledger.held.set(value.name, { ...value, bytes })
      else addUndescribed(ledger, key, bytes)
    }
    return { ledger, isRecorded: valuesEpoch === epoch && epoch > 0 }
  }

  /** Whether the values on disk are these. */
  hasValuesOf(ledger: Ledger): boolean {
    return JSON.stringify(this.#valuesOf(ledger)) === this.#written.values
  }

  /** Stores the ledger as it is at the call. Nothing is written while nothing changes. Calls must not overlap. */
  async write(ledger: Ledger, hasMoreThanValuesChanged: boolean): Promise<void> {
    const values = this.#valuesOf(ledger)
    const text = JSON.stringify(values)
    if (hasMoreThanValuesChanged && (this.#hasLedger || text !== '{}' || ledger.kept.length > 0)) {
      const writer = new RecordWriter()
      await this.#ledger.write({
        epoch: this.#epoch + 1,
        project: ledger.project,
        returnsTo: ledger.returnsTo,
        held: writer.held(ledger.held.values()),
        kept: writer.kept(ledger.kept),
        snapshots: ledger.snapshots.map(({ from, values: each }) => ({ from, values: writer.kept(each) })),
        types: writer.types,
      })
      this.#epoch++
      this.#hasLedger = true
    }
    if (text === this.#written.values && this.#epoch === this.#written.epoch) return
    await this.#values.write({ ...values, [epochKey]: String(this.#epoch) })
    this.#written = { values: text, epoch: this.#epoch }
  }

  #valuesOf({ held }: Ledger): Record<string, string> {
    const values: Record<string, string> = {}
    for (const value of held.values()) if (value.retain) values[keyOf(value)] = toBase64(value.bytes)
    return values
  }

  async #setAside(file: string, error: unknown, what: string, outcome: string): Promise<undefined> {
    if (error instanceof NewerFormatError) throw error
    await rename(join(this.#folder, file), join(this.#folder, `${file}.damaged`)).catch(() => undefined)
    this.damage = `${what} could not be read (${errorMessage(error)}), so ${outcome}`
    return undefined
  }
}
