import { CodedError } from '../resources/coded-error.ts'
import { UserError } from '../resources/error-message.ts'

const lacksRight = 'this user lacks the right'
const obstacles: Record<string, string> = {
  EACCES: lacksRight,
  EPERM: lacksRight,
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  ENOENT: 'there is no such file or folder',
  ENOTDIR: 'a file stands where a folder should be',
  EEXIST: 'something else of that name is in the way',
  EISDIR: 'it is a folder',
  ENAMETOOLONG: 'the name is too long',
  ELOOP: 'its links lead in a circle',
}

/** One sentence for a failure that a user can mend. Any other is a fault of ours, and keeps its stack trace. */
export function explainFailure(error: unknown): string | undefined {
  if (error instanceof UserError || error instanceof CodedError) return error.message
  // What went wrong first, where cleaning up after it failed too.
  if (error instanceof SuppressedError) return explainFailure(error.suppressed)
  const { code = '', syscall, path } = error instanceof Error ? (error as NodeJS.ErrnoException) : {}
  return syscall && Object.hasOwn(obstacles, code)
    ? `cannot ${path ? `use ${path}` : syscall}: ${obstacles[code]}`
    : undefined
}
