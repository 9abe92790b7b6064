import type { Logger } from 'pino'
import { NewerFormatError } from '../storage/format-version.ts'
import { versionedFile } from '../storage/versioned-file.ts'

export interface RememberedSettings<T> {
  atStart: T | undefined
  save(settings: T): Promise<void>
}

/**
 * For a feature that runs before the plan is applied, and must not act on its defaults meanwhile. The plan brings the
 * settings again, so a damaged file or a full disk is only logged.
 */
export async function rememberedSettings<T>(path: string, log: Logger): Promise<RememberedSettings<T>> {
  const file = versionedFile<T>(path)
  const atStart = await file.read().catch((error: unknown) => {
    if (error instanceof NewerFormatError) throw error
    log.warn({ err: error, path }, 'remembered settings cannot be read')
    return undefined
  })
  return {
    atStart,
    save: (settings) =>
      file.write(settings).catch((error: unknown) => log.warn({ err: error, path }, 'settings cannot be remembered')),
  }
}
