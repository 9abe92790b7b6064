import type { CompiledCode, Grants, Limits } from '../../protocol/parts/sandbox-code.ts'
import type { ResourceRef } from '../../resources/resource.ts'
import type { Call, CallOptions } from './call.ts'

/** The arguments come from users' code: parse them. What it throws is thrown there, with `code`, `status` and `data`. */
export type Operation = (call: Call, ...args: unknown[]) => unknown

/** An API of a sandbox: a file that runs in the isolate, and the operations that it may ask the host for. */
export interface Extension {
  /** A TypeScript file whose default export is a `GuestModule`. It is bundled with what it imports. */
  guest: URL
  /** Copied in, as the module's second argument. */
  settings?: unknown
  operations?: Record<string, Operation>
  /** These answer at once, and hold up the whole gateway while they run. */
  syncOperations?: Record<string, Operation>
}

/** An extension that every workload gets whose code uses one of `names`. */
export interface Offer {
  names: readonly string[]
  /** A kind that does not get it. */
  except?: string
  load(workload: WorkloadSpec): Extension | Promise<Extension>
}

export interface WorkloadSpec {
  /** Its logs and metrics go under this name. */
  resource: ResourceRef
  /** Tells several workloads of one resource apart in its log, such as an environment. */
  label?: string
  code: Record<string, CompiledCode>
  /** Further names to load offers for, as for code that is passed to `run` later. */
  names?: readonly string[]
  extensions?: readonly Extension[]
  grants?: Grants
  limits?: Partial<Limits>
  /** Values that are blanked out of logs and error messages. */
  secrets?: readonly string[]
  /** Globals and built-ins stay writable. By default they are frozen, so that calls leave nothing for each other. */
  writableGlobals?: boolean
  /** Makes it long-lived: these entries run in each new isolate and before it ends, and it is never left stopped. */
  lifecycle?: { start: string; stop: string; background: CallOptions }
}
