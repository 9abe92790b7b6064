import { rename } from 'node:fs/promises'
import { join } from 'node:path'
import type { PlacedVariable } from '../../protocol/ports/layout.ts'
import { sizeOf } from '../../protocol/ports/types.ts'
import { bytesOf, viewOf } from '../../protocol/ports/values.ts'
import { contentHash } from '../../resources/content-hash.ts'
import { errorCode, errorMessage } from '../../resources/error-message.ts'
import { NewerFormatError } from '../../storage/format-version.ts'
import { versionedFile, type VersionedFile } from '../../storage/versioned-file.ts'
import { DataSpace } from '../data-space/data-space.ts'
import { variablesOf } from '../data-space/wiring.ts'

/** Bytes in base64, by the name and the hash of the type. */
type Retained = Record<string, string>

const keys = new WeakMap<PlacedVariable, string>()

function keyOf(variable: PlacedVariable): string {
  const key = keys.get(variable) ?? `${variable.name} ${contentHash(variable.type).slice(0, 16)}`
  keys.set(variable, key)
  return key
}

const retainedOf = ({ project }: DataSpace): PlacedVariable[] =>
  variablesOf(project.layout).filter(({ retain }) => retain)

/** Retained values, in memory and in a file that is replaced atomically. */
export class RetainStore {
  /** Why the file cannot be trusted, if it cannot. */
  problem: string | undefined
  readonly #file: VersionedFile<Retained>
  #values: Retained = {}
  #written: string | undefined

  static async open(dataDir: string): Promise<RetainStore> {
    const path = join(dataDir, 'plc', 'retained.json')
    const store = new RetainStore(versionedFile(path))
    try {
      store.#values = (await store.#file.read()) ?? {}
      store.#written = JSON.stringify(store.#values)
    } catch (error) {
      if (error instanceof NewerFormatError) throw error
      await rename(path, `${path}.damaged`).catch(() => undefined)
      store.problem = `the retained values could not be read (${errorMessage(error)}), so the PLC started from initial values`
      store.#wasLost = true
    }
    return store
  }

  #wasLost = false

  private constructor(file: VersionedFile<Retained>) {
    this.#file = file
  }

  get isEmpty(): boolean {
    return Object.keys(this.#values).length === 0
  }

  /** Whether values were lost at the start, which no later write mends. */
  get wasLost(): boolean {
    return this.#wasLost
  }

  restore(space: DataSpace): void {
    for (const variable of retainedOf(space)) {
      const bytes = Buffer.from(this.#values[keyOf(variable)] ?? '', 'base64')
      if (bytes.length === sizeOf(variable.type)) space.patch({ area: variable.area, offset: variable.offset, bytes })
    }
  }

  /** The values of one task come from one cycle. Nothing is written while nothing changes. */
  async save(space: DataSpace): Promise<void> {
    this.#values = {}
    for (const [area, variables] of Map.groupBy(retainedOf(space), (variable) => variable.area)) {
      const bytes = viewOf(space.area(area).snapshot())
      for (const variable of variables)
        this.#values[keyOf(variable)] = bytesOf(bytes, variable.offset, sizeOf(variable.type)).toString('base64')
    }
    const text = JSON.stringify(this.#values)
    if (text === this.#written) return
    try {
      await this.#file.write(this.#values)
      this.#written = text
      if (!this.#wasLost) this.problem = undefined
    } catch (error) {
      this.#wasLost = false
      this.problem = `retained values cannot be stored (${errorCode(error) ?? errorMessage(error)}); they would be lost in a restart`
    }
  }
}
