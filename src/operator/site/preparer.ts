import type { Kind } from '../../resources/generated/kinds.ts'
import type { Resource } from '../../resources/resource.ts'
import type { OperatorContext } from '../operator-context.ts'
import type { Verdict } from '../status/conditions.ts'

/** Work that a kind needs on the control plane before it can be linked, such as fetching a bundle. */
export interface Preparer<K extends Kind = Kind> {
  /** All that the result depends on, as JSON. */
  inputs(resource: Resource<K>, context: OperatorContext): unknown
  /** Its result reaches the linker as `context.prepared`. */
  prepare(resource: Resource<K>, context: OperatorContext): Promise<unknown>
  /** What a failure of `prepare` means. Unless it is `Stalled`, it is tried again with back-off. */
  verdictOf(error: unknown): Verdict
  /** Runs before a deleted resource is let go. A failure shows in status and is tried again, but not for ever. */
  end?(resource: Resource<K>, context: OperatorContext, isLastTry: boolean): Promise<void>
}
