import { basename } from 'node:path'
import type { ArchiveSettings } from '../../protocol/parts/notification-archive.ts'
import type { Finding } from '../../protocol/report.ts'
import type { Notification } from '../../protocol/services/notifications.ts'
import { writeFailure } from '../../runtime/write-failure.ts'
import { setAside } from '../../storage/damaged-database.ts'
import { isCorrupt } from '../../storage/database-space.ts'
import { ArchiveFile } from './archive-file.ts'
import type { Matcher } from './filter.ts'

const batchMs = 200
const retryMs = 2000
const maxWaiting = 5000

/** Writes the notifications that it admits in batches, and holds the newest ones while its file cannot be written. */
export class Archive {
  settings: ArchiveSettings
  admits: Matcher
  findings: Finding[] = []
  onFindings: ((findings: Finding[]) => void) | undefined
  readonly #path: string
  #file: ArchiveFile | undefined
  #waiting: Notification[] = []
  #timer: NodeJS.Timeout | undefined

  constructor(path: string, settings: ArchiveSettings, admits: Matcher) {
    this.#path = path
    this.settings = settings
    this.admits = admits
  }

  offer(notification: Notification): void {
    if (!this.admits(notification)) return
    if (this.#waiting.push(notification) > maxWaiting) this.#waiting.shift()
    this.#timer ??= setTimeout(() => this.flush(), batchMs).unref()
  }

  /** Answers the file, up to date if it can be written, or nothing if it cannot even be opened. */
  flush(): ArchiveFile | undefined {
    clearTimeout(this.#timer)
    this.#timer = undefined
    try {
      this.#write()
      this.findings = []
    } catch (error) {
      this.findings = [writeFailure(`notifications/${basename(this.#path)}`, error)]
      this.#timer = setTimeout(() => this.flush(), retryMs).unref()
    }
    this.onFindings?.(this.findings)
    return this.#file
  }

  close(): void {
    this.onFindings = undefined
    if (this.#waiting.length > 0) this.flush()
    clearTimeout(this.#timer)
    this.#file?.close()
  }

  #write(): void {
    try {
      this.#file ??= new ArchiveFile(this.#path)
      this.#file.append(this.#waiting, this.settings)
      this.#waiting = []
    } catch (error) {
      if (isCorrupt(error)) {
        this.#file?.close()
        this.#file = undefined
        setAside(this.#path)
      }
      throw error
    }
  }
}
