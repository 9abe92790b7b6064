import type { Finding } from '../protocol/report.ts'
import { errorMessage } from '../resources/error-message.ts'
import { isDiskFull } from '../storage/database-space.ts'

/** What a resource's status says while its file cannot be written. */
export function writeFailure(file: string, error: unknown): Finding {
  return isDiskFull(error)
    ? {
        severity: 'error',
        reason: 'DiskFull',
        message: `the disk has no room for ${file}; free some, and recording resumes by itself`,
      }
    : { severity: 'error', reason: 'WriteFailed', message: `${file} cannot be written: ${errorMessage(error)}` }
}
