import { shortName } from '../../ports/layout.ts'
import type { Fault } from '../../protocol/services/plc.ts'

export function describeFault({ task, instance, program, line, message }: Fault): string {
  const place = [
    task && `task ${task}`,
    instance && `instance ${shortName(instance)}`,
    program && `Program ${program}`,
    line && `line ${line}`,
  ].filter(Boolean)
  return place.length > 0 ? `${place.join(', ')}: ${message}` : message
}
