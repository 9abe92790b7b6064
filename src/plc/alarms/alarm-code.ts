import type { ProgramDefinition } from '../../ports/control-project.ts'
import type { TypeScriptCode } from '../../ports/typescript-code.ts'

/** Any use of `alarm` other than a call with a plain literal, as the bundler prints one. */
const computedName = /\balarm\b(?!\(\s*"[^"\\]*",)/

/** No other language can set alarms. */
const scriptOf = (program: ProgramDefinition | undefined): string =>
  program?.language === 'typescript' ? (program.code as TypeScriptCode).script : ''

/**
 * Whether edited code may still set an alarm. Silence proves nothing, since a program may call `cycle.alarm` only on an
 * edge. So the code is read, and in doubt the alarm stays.
 */
export function mayStillSet(name: string, before: ProgramDefinition | undefined, after: ProgramDefinition): boolean {
  const literal = JSON.stringify(name)
  const script = scriptOf(after)
  return script.includes(literal) || (computedName.test(script) && !scriptOf(before).includes(literal))
}
