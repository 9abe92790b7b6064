import type { Diagnostic, FieldPath } from '../diagnostic.ts'
import type { ResourceRef } from '../resource.ts'

/** A way in which an object breaks its schema. All types but `Unknown` are those of Kubernetes' field errors. */
export interface Problem {
  type:
    | 'Unknown'
    | 'Required'
    | 'Invalid'
    | 'TypeInvalid'
    | 'NotSupported'
    | 'TooLong'
    | 'TooMany'
    | 'Duplicate'
    | 'Forbidden'
  path: FieldPath
  /** The cause and the remedy. It never quotes a Secret. */
  message: string
}

export function diagnosticOf({ type, path, message }: Problem, resource?: ResourceRef): Diagnostic {
  return { severity: 'error', reason: type === 'Unknown' ? 'UnknownField' : 'Invalid', message, resource, path }
}
