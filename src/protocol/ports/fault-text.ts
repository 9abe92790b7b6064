import type { Fault } from '../services/plc.ts'
import { shortName } from './layout.ts'

export function describeFault({ task, instance, program, line, message }: Fault): string {
  const place = [
    task && `task ${task}`,
    instance && `instance ${shortName(instance)}`,
    program && `Program ${program}`,
    line && `line ${line}`,
  ].filter(Boolean)
  return place.length > 0 ? `${place.join(', ')}: ${message}` : message
}
