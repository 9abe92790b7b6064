import { createHash } from 'node:crypto'
import { createReadStream, existsSync, mkdirSync, readdirSync, rmSync } from 'node:fs'
import { open, rename, rm } from 'node:fs/promises'
import { join } from 'node:path'
import type { PartSource } from '../node-agent.ts'

const partial = '.partial'

async function hashOfFile(file: string): Promise<string> {
  const hash = createHash('sha256')
  for await (const chunk of createReadStream(file)) hash.update(chunk as Buffer)
  return hash.digest('hex')
}

/** Large files by their SHA-256. A transfer that was cut goes on where it stopped. */
export class BlobStore {
  readonly #folder: string

  constructor(folder: string) {
    this.#folder = folder
    mkdirSync(folder, { recursive: true, mode: 0o700 })
  }

  async fetch(hash: string, source: PartSource): Promise<void> {
    if (!/^[0-9a-f]{64}$/.test(hash)) throw new Error('a part names a file by something other than its SHA-256')
    const file = join(this.#folder, hash)
    if (existsSync(file)) return
    {
      await using handle = await open(file + partial, 'a', 0o600)
      const { size } = await handle.stat()
      for await (const chunk of source.blob(hash, size)) await handle.appendFile(chunk)
      await handle.sync()
    }
    if ((await hashOfFile(file + partial)) === hash) return rename(file + partial, file)
    await rm(file + partial)
    throw new Error(`the file ${hash} arrived damaged`)
  }

  /** Removes every other file, whole or partial. */
  keepOnly(hashes: ReadonlySet<string>): void {
    for (const name of readdirSync(this.#folder)) {
      if (!hashes.has(name.replace(partial, ''))) rmSync(join(this.#folder, name), { force: true })
    }
  }
}
