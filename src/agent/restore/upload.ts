import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { join } from 'node:path'
import { PassThrough } from 'node:stream'
import { UserError } from '../../resources/error-message.ts'
import type { NodeOptions } from '../../runtime/host-context.ts'
import { removeTree } from '../../storage/remove-tree.ts'

const abandonedAfterMs = 60_000

export const uploadFolder = (dataDir: string): string => join(dataDir, 'restore-upload')

/** A backup on its way to the node. It is unpacked beside the data as it arrives, and changes nothing. */
export class Upload {
  readonly id = randomBytes(4).toString('hex')
  readonly #folder: string
  readonly #bytes = new PassThrough().on('error', () => undefined)
  readonly #unpacked: Promise<void>
  readonly #idle = setTimeout(() => void this.abandon(), abandonedAfterMs).unref()

  constructor(node: NodeOptions) {
    this.#folder = join(uploadFolder(node.dataDir), this.id)
    this.#unpacked = import('./unpack-backup.ts').then(({ unpackBackup }) =>
      unpackBackup(this.#bytes, join(this.#folder, 'data'), node),
    )
    this.#unpacked.catch(() => this.abandon())
  }

  async append(bytes: Uint8Array): Promise<void> {
    this.#idle.refresh()
    if (this.#bytes.write(bytes)) return
    const ended = new AbortController()
    const drained = once(this.#bytes, 'drain', ended).catch(() => this.#unpacked)
    await Promise.race([this.#unpacked, drained]).finally(() => ended.abort())
  }

  /** Answers the folder that has the whole backup in `data`. */
  async finish(): Promise<string> {
    clearTimeout(this.#idle)
    this.#bytes.end()
    await this.#unpacked
    return this.#folder
  }

  async abandon(): Promise<void> {
    clearTimeout(this.#idle)
    this.#bytes.destroy(new UserError('the upload paused for too long, or another one began; nothing was restored'))
    await this.#unpacked.catch(() => undefined)
    await removeTree(this.#folder).catch(() => undefined)
  }
}
