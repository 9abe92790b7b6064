import { Backoff } from '../../pacing/backoff.ts'
import type { RestoreOutcome } from '../../protocol/services/recovery.ts'
import { CodedError } from '../../resources/coded-error.ts'
import { errorMessage } from '../../resources/error-message.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { PendingRestore } from '../../storage/pending-restore.ts'
import { Upload } from './upload.ts'

/** The caller is answered after so many tries. The node goes on trying. */
const triesWhileAsked = 5

/** The restores of one node, from a backup or from the trash, one at a time. */
export class Restores {
  readonly #context: HostContext
  readonly #pending: PendingRestore
  readonly #closing = new AbortController()
  #upload: Upload | undefined

  constructor(context: HostContext) {
    this.#context = context
    this.#pending = new PendingRestore(context.options.dataDir)
    context.onClose(() => {
      this.#closing.abort()
      return this.#upload?.abandon()
    })
    if (this.#pending.exists) this.#complete().catch(() => undefined)
  }

  async beginUpload(): Promise<string> {
    this.#refuseIfPending()
    const [earlier, upload] = [this.#upload, new Upload(this.#context.options)]
    this.#upload = upload
    await earlier?.abandon()
    return upload.id
  }

  upload(id: string): Upload {
    if (this.#upload?.id === id) return this.#upload
    throw new CodedError('Conflict', 'another restore has begun, or the agent has restarted; nothing was restored')
  }

  async commitUpload(id: string, user: string | undefined): Promise<RestoreOutcome> {
    const upload = this.upload(id)
    this.#upload = undefined
    try {
      return await this.restoreFrom(await upload.finish(), 'a backup', user)
    } finally {
      await upload.abandon()
    }
  }

  /** `folder` has the data in `data`, and is used up. */
  restoreFrom(folder: string, source: string, user: string | undefined): Promise<RestoreOutcome> {
    this.#refuseIfPending()
    this.#pending.begin(folder)
    this.#context.notify({
      name: 'Security.Arp.Agent.DataRestored',
      sender: 'Arp.Agent',
      severity: 'Info',
      message: `${user ?? 'a local user'} restores data from ${source}`,
      payload: { user },
    })
    return this.#complete()
  }

  #refuseIfPending(): void {
    if (this.#pending.exists) throw new CodedError('Conflict', 'the node is still completing an earlier restore')
  }

  #complete(): Promise<RestoreOutcome> {
    const context = this.#context
    const { signal } = this.#closing
    const { promise, resolve, reject } = Promise.withResolvers<RestoreOutcome>()
    async function keepTrying(): Promise<void> {
      const { completeRestore } = await import('./complete-restore.ts')
      for (let tries = 1, backoff = new Backoff(500, 60_000); !signal.aborted; tries++, await backoff.wait(signal)) {
        try {
          resolve(await completeRestore(context))
          return context.setFacts('restore', {})
        } catch (error) {
          if (tries < triesWhileAsked) continue
          const message = `a restore is not complete (${errorMessage(error)}); the node keeps trying`
          const condition = { type: 'RestorePending', status: 'True', reason: 'Incomplete', message } as const
          context.setFacts('restore', { conditions: [condition] })
          reject(new CodedError('Unavailable', message))
        }
      }
    }
    keepTrying().catch(reject)
    return promise
  }
}
