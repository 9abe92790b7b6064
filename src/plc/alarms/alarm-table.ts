import { EventEmitter } from 'node:events'
import * as z from 'zod/mini'
import { Allowance } from '../../protocol/allowance.ts'
import { fillTemplate } from '../../protocol/notifications/template.ts'
import { RpcError } from '../../protocol/service.ts'
import type { Alarm } from '../../protocol/services/alarms.ts'
import type { Severity } from '../../protocol/services/notifications.ts'
import { didYouMean } from '../../resources/suggestion.ts'
import type { Feature, HostContext } from '../../runtime/host-context.ts'
import { plc } from '../plc.ts'

const maxAlarms = 10_000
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

/** A struct or an array stands for its members. */
function parametersOf(given: unknown[]): unknown[] {
  return given
    .slice(0, given.findLastIndex((each) => each !== null) + 1)
    .flatMap((each): unknown[] => (typeof each === 'object' && each !== null ? Object.values(each) : [each]))
    .slice(0, maxParameters)
}

/** The state of every alarm that a program has registered. */
export class AlarmTable {
  readonly changes = new EventEmitter<{ change: [Alarm] }>()
  readonly #alarms = new Map<string, Alarm>()
  readonly #context: HostContext
  /** An alarm that chatters must not push all else out of the archives. */
  readonly #logAllowance = new Allowance(1000, 100)
  readonly #registrationAllowance = new Allowance(500, 1000)

  constructor(context: HostContext) {
    this.#context = context
  }

  /** The most severe first. */
  list(): Alarm[] {
    return [...this.#alarms.values()].sort((a, b) => b.severity - a.severity || b.timestamp - a.timestamp)
  }

  /**
   * What a program has said of it. Saying the same again, as after an online change, changes nothing. Throws for
   * a setting that cannot be used, but only after raising the alarm without it.
   */
  set(id: string, template: string, details: unknown): void {
    const { active, parameters: given, ...wanted } = stated.parse(details)
    const before = this.#alarms.get(id)
    if (before?.active === active) return
    if (!before && this.#alarms.size >= maxAlarms) throw new Error(`a node has at most ${maxAlarms} alarms`)
    const chosen = settings.parse(wanted)
    const parameters = parametersOf(given)
    const fresh = {
      id,
      message: fillTemplate(template, [id, chosen.type, ...parameters]),
      parameters,
      ...chosen,
      acknowledged: !active || !chosen.requiresAcknowledge,
      confirmed: !active || !chosen.requiresConfirm,
    }
    const alarm = this.#store({ ...(active || !before ? fresh : before), active })
    if (!before && this.#registrationAllowance.take()) this.#log('AddAlarm', 'Internal', alarm)
    if ((before || active) && this.#logAllowance.take()) this.#log('NewState', active ? 'Warning' : 'Info', alarm)
    const [ignored] = Object.entries(chosen).find(([key, value]) => (wanted[key] ?? value) !== value) ?? []
    if (ignored) throw new Error(`${ignored} was ignored; it is ${settingForms[ignored] ?? 'true or false'}`)
  }

  acknowledge(id: string, user: string | undefined): Alarm {
    return this.#answer(this.#find(id), 'acknowledged', user)
  }

  confirm(id: string, user: string | undefined): Alarm {
    const alarm = this.#find(id)
    if (!alarm.acknowledged) throw new RpcError('Conflict', `acknowledge the alarm "${id}" first`)
    return this.#answer(alarm, 'confirmed', user)
  }

  /** Whoever shows them sees each one end first. */
  clear(): void {
    for (const alarm of this.#alarms.values())
      if (alarm.retain) this.#store({ ...alarm, active: false, acknowledged: true, confirmed: true })
    this.#alarms.clear()
  }

  #answer(before: Alarm, state: 'acknowledged' | 'confirmed', user: string | undefined): Alarm {
    if (before[state]) return before
    const alarm = this.#store({ ...before, [state]: true, user })
    this.#log('NewState', 'Info', alarm)
    return alarm
  }

  #find(id: string): Alarm {
    const alarm = this.#alarms.get(id)
    if (!alarm) throw new RpcError('NotFound', `there is no alarm "${id}"${didYouMean(id, this.#alarms.keys())}`)
    return alarm
  }

  #store(state: Omit<Alarm, 'retain' | 'timestamp'>): Alarm {
    const alarm = { ...state, retain: state.active || !state.acknowledged || !state.confirmed, timestamp: Date.now() }
    this.#alarms.set(alarm.id, alarm)
    this.changes.emit('change', alarm)
    return alarm
  }

  #log(event: 'AddAlarm' | 'NewState', severity: Severity, alarm: Alarm): void {
    const { message } = alarm
    const name = `Arp.Services.Alarms.Log.${event}`
    this.#context.notify({ name, sender: 'Alarms', severity, message, payload: { ...alarm } })
  }
}

export const alarms: Feature<AlarmTable> = async (context) => {
  const table = new AlarmTable(context)
  const { events } = await context.use(plc)
  events.on('starting', (kind) => kind !== 'hot' && table.clear())
  events.on('project', (project) => project ?? table.clear())
  return table
}
