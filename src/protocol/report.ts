import type { Reason, Statuses } from '../resources/generated/kinds.ts'
import type { ResourceRef } from '../resources/resource.ts'

/** Something wrong with a part on one node. An error makes its resources not Ready; a warning only shows. */
export interface Finding {
  severity: 'error' | 'warning'
  reason: Reason
  /** The cause and the remedy. It holds no secret and no live value, since each new text is an API write. */
  message: string
  /** Narrows the finding to one of the resources that the part was linked from. */
  resource?: ResourceRef
  /** Only a user can mend it: the resource is Stalled. */
  permanent?: boolean
}

export interface PartReport {
  kind: string
  name: string
  /** The version that `state` speaks of. */
  hash: string
  state: 'Applying' | 'Installed' | 'Running' | 'Failed' | 'Removing'
  /** The version that serves now: an older one while `hash` is installing or has failed. */
  runningHash?: string
  findings: Finding[]
}

/** A condition of the EdgeNode that the node itself decides, such as `RealTime`. */
export interface NodeCondition {
  type: string
  status: 'True' | 'False' | 'Unknown'
  reason: string
  message: string
}

/** What one feature of a node contributes to its EdgeNode's status. */
export interface NodeFacts {
  status?: Partial<Omit<Statuses['EdgeNode'], 'conditions' | 'observedGeneration'>>
  conditions?: NodeCondition[]
}

/** A node's whole observed state. A part is absent once it is removed. */
export interface NodeReport extends NodeFacts {
  /** The plan that the node has stored. */
  planHash?: string
  /** The agent heeds the `access` of a directive, which that of 0.1.0 does not. */
  limitsAccess?: boolean
  parts: PartReport[]
}
