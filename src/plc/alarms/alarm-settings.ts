import * as z from 'zod/mini'
import type { Alarm } from '../../protocol/services/alarms.ts'

const maxParameters = 10

const stated = z.looseObject({ active: z.boolean(), parameters: z.array(z.unknown()) })
const usual = { type: '', severity: 500, requiresAcknowledge: true, requiresConfirm: false }
const settings = z.object({
  type: z.catch(z.string(), usual.type),
  severity: z.catch(z.int().check(z.gte(1), z.lte(1000)), usual.severity),
  requiresAcknowledge: z.catch(z.boolean(), usual.requiresAcknowledge),
  requiresConfirm: z.catch(z.boolean(), usual.requiresConfirm),
})
const settingForms: Record<string, string> = { type: 'text', severity: 'a whole number from 1 to 1000' }

export type AlarmSettings = Pick<Alarm, 'active' | 'parameters' | keyof typeof usual>

/** A struct or an array stands for its members. */
function parametersOf(given: unknown[]): unknown[] {
  return given
    .slice(0, given.findLastIndex((each) => each !== null) + 1)
    .flatMap((each): unknown[] => (typeof each === 'object' && each !== null ? Object.values(each) : [each]))
    .slice(0, maxParameters)
}

/** What a program gave to `cycle.alarm`. A setting that cannot be used takes its default, and is named in `problem`. */
export function parseSettings(details: unknown): { settings: AlarmSettings; problem?: string } {
  const { active, parameters, ...wanted } = stated.parse(details)
  const chosen = settings.parse(wanted)
  const [ignored] = Object.entries(chosen).find(([key, value]) => (wanted[key] ?? value) !== value) ?? []
  return {
    settings: { parameters: parametersOf(parameters), ...chosen, active },
    problem: ignored && `${ignored} was ignored; it is ${settingForms[ignored] ?? 'true or false'}`,
  }
}
