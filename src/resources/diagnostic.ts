import type { Reason } from './generated/kinds.ts'
import { formatRef, type ResourceRef } from './resource.ts'

export type FieldPath = readonly (string | number)[]

/** Lines and columns count from 1. */
export interface Position {
  line: number
  column: number
}

export interface Diagnostic {
  severity: 'error' | 'warning'
  reason: Reason
  /** The cause and the remedy. The field is in `path`. Never holds a secret value. */
  message: string
  resource?: ResourceRef
  path?: FieldPath
  /** Where in the text at `path`, for mistakes in code. */
  position?: Position
  /** Where in a file, known only to whoever read that file. */
  location?: Position & { file: string }
}

export function formatPath(path: FieldPath): string {
  return path.map((step, index) => (typeof step === 'number' ? `[${step}]` : index ? `.${step}` : step)).join('')
}

/** `spec.source (line 3): message`, the form used in status. */
export function describeField({ path, position, location, message }: Diagnostic): string {
  const line = position && !location ? ` (line ${position.line}, column ${position.column})` : ''
  return path?.length ? `${formatPath(path)}${line}: ${message}` : message
}

/** `plant.yaml:7:5: error: Task/control: spec.cycleTime: message`, the form used on a terminal. */
export function formatDiagnostic(diagnostic: Diagnostic): string {
  const { location, severity, resource } = diagnostic
  const place = location && `${location.file}:${location.line}:${location.column}`
  return [place, severity, resource && formatRef(resource), describeField(diagnostic)].filter(Boolean).join(': ')
}
