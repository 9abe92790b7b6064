import type { PortDefinition } from '../../ports/block.ts'
import type { ProgramDefinition } from '../../ports/control-project.ts'
import { type DataType, type Member, formatType, storageOf } from '../../ports/types.ts'
import { typedArrayNames } from '../../ports/typescript-code.ts'
import { severities } from '../../protocol/services/notifications.ts'

const cycle = `export interface Cycle {
  /** Seconds since the last cycle was due: the cycle time, or a multiple of it after missed cycles. */
  readonly dt: number
  /** When this cycle was due, in milliseconds on a monotonic clock. */
  readonly time: number
  /** The cycles that the task has run before this one. */
  readonly count: number
  /** Runs the tasks of a user event. Answers whether there are any. */
  raise(event: string): boolean
  /** Sends a notification without waiting. Answers false if the queue is full. */
  notify(name: string, content?: { severity?: ${severities.map((each) => `'${each}'`).join(' | ')}; message?: string; payload?: object }): boolean
  /** Sets an alarm. Only a change is sent, so it may be called in every cycle. */
  alarm(id: string, active: boolean, settings?: AlarmSettings, first?: unknown, second?: unknown): void
}

export interface AlarmSettings {
  /** {0} is the id, {1} the type, and {2} onwards the parameters; a struct counts as its members. */
  message?: string
  /** For clients to filter by. */
  type?: string
  /** From 1 to 1000. */
  severity?: number
  /** Unless set, true. */
  requiresAcknowledge?: boolean
  /** Unless set, false. */
  requiresConfirm?: boolean
}

export type StartKind = 'cold' | 'warm' | 'hot'
`

function typeOf(type: DataType, indent: string): string {
  if (type.kind === 'string') return 'string'
  if (type.kind === 'struct') return membersOf(type.members, indent)
  if (type.kind === 'elementary') {
    const storage = storageOf[type.name]
    return storage === 'bool' ? 'boolean' : storage.endsWith('int64') ? 'bigint' : 'number'
  }
  const { element } = type
  if (element.kind === 'elementary') return `Omit<${typedArrayNames[storageOf[element.name]]}, 'buffer' | 'subarray'>`
  return element.kind === 'string' ? 'string[]' : `ReadonlyArray<${typeOf(element, indent)}>`
}

function membersOf(members: readonly (Member & Partial<PortDefinition>)[], indent: string): string {
  const inner = `${indent}  `
  const lines = members.map(({ name, type, direction, description }) => {
    const about = [[direction, formatType(type)].filter(Boolean).join(' '), description].filter(Boolean).join(': ')
    return `${inner}/** ${about.replaceAll('*/', '* /').replaceAll(/\s+/g, ' ')} */\n${inner}${name}: ${typeOf(type, inner)}\n`
  })
  return `{\n${lines.join('')}${indent}}`
}

/** The types of a TypeScript program's `io` and `cycle`. */
export function programDeclarations({ name, ports }: ProgramDefinition): string {
  return `// Written by "edgewright types" from the Program ${name}.\n\nexport interface Io ${membersOf(ports, '')}\n\n${cycle}`
}
