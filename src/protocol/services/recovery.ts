import * as z from 'zod/mini'
import { call, stream } from '../../rpc/service.ts'
import { defineService } from '../define-service.ts'

export interface TrashEntry {
  id: string
  /** Milliseconds since 1970. */
  time: number
  expires: number
  /** Its resource left the node, or a restore put other data in its place. */
  cause: 'removed' | 'replaced'
  /** Such as `Machine/oven`. */
  contents: string[]
  bytes: number
}

export interface RestoreOutcome {
  restored: string[]
  /** The trash entry with what was replaced. */
  replaced?: string
  notes: string[]
}

const id = z.string().check(z.regex(/^[\da-f]{8}$/, 'an id is 8 hexadecimal digits'))
export const uploadChunkBytes = 256 * 1024

/** A backup holds secret values, so taking one needs the right to write. */
export const backupService = defineService('backup', 'sandbox', {
  /** A `.tar.gz`. */
  take: stream<{ history: boolean }, Uint8Array>('write', z.object({ history: z.boolean() })),
})

export const restoreService = defineService('restore', 'agent', {
  /** Answers the id of a new upload, which ends any other. */
  begin: call<unknown, string>('write', z.optional(z.unknown())),
  append: call<{ id: string; bytes: Uint8Array }, void>('write', z.object({ id, bytes: z.instanceof(Uint8Array) })),
  /** Until this call nothing has changed. From it on the node completes the restore, whatever happens to the caller. */
  commit: call<{ id: string }, RestoreOutcome>('write', z.object({ id })),
})

export const trashService = defineService('trash', 'agent', {
  list: call<unknown, TrashEntry[]>('read', z.optional(z.unknown())),
  restore: call<{ id: string }, RestoreOutcome>('write', z.object({ id })),
  erase: call<{ id: string }, void>('write', z.object({ id })),
})

export const plcRestoreService = defineService('restore', 'plc', {
  /** Puts the logged data of the committed restore in place. */
  swap: call<void, void>(),
})
