import { EventEmitter } from 'node:events'
import * as z from 'zod/mini'
import { fillTemplate } from '../../protocol/notifications/template.ts'
import { RpcError } from '../../protocol/service.ts'
import type { Alarm } from '../../protocol/services/alarms.ts'
import { didYouMean } from '../../resources/suggestion.ts'
import type { Feature, HostContext } from '../../runtime/host-context.ts'

const maxAlarms = 10_000

const raised = z.object({
  active: z.boolean(),
  severity: z.catch(z.int().check(z.gte(1), z.lte(1000)), 500),
  requiresAcknowledge: z.catch(z.boolean(), true),
  requiresConfirm: z.catch(z.boolean(), false),
  parameters: z.array(z.unknown()),
})

/** The state of every alarm that a program has registered. */
export class AlarmTable {
  readonly changes = new EventEmitter<{ change: [Alarm] }>()
  readonly #alarms = new Map<string, Alarm>()
  readonly #context: HostContext

  constructor(context: HostContext) {
    this.#context = context
  }

  /** The most severe first. */
  list(): Alarm[] {
    return [...this.#alarms.values()].sort((a, b) => b.severity - a.severity || b.timestamp - a.timestamp)
  }

  /** What a program has said of it. Saying the same again, as after an online change, changes nothing. */
  set(id: string, template: string, details: unknown): void {
    const { active, parameters, ...settings } = raised.parse(details)
    const before = this.#alarms.get(id)
    if (before?.active === active || (!before && this.#alarms.size >= maxAlarms)) return
    const message = fillTemplate(
      template,
      parameters.map((each) => each ?? ''),
    )
    const fresh = {
      id,
      message,
      ...settings,
      acknowledged: !active || !settings.requiresAcknowledge,
      confirmed: !active || !settings.requiresConfirm,
    }
    this.#store(
      { ...(active || !before ? fresh : before), active, timestamp: Date.now() },
      before ? 'NewState' : 'AddAlarm',
    )
  }

  acknowledge(id: string, user: string | undefined): Alarm {
    const alarm = this.#find(id)
    return alarm.acknowledged
      ? alarm
      : this.#store({ ...alarm, acknowledged: true, user, timestamp: Date.now() }, 'NewState')
  }

  confirm(id: string, user: string | undefined): Alarm {
    const alarm = this.#find(id)
    if (!alarm.acknowledged) throw new RpcError('Conflict', `acknowledge the alarm "${id}" first`)
    return alarm.confirmed ? alarm : this.#store({ ...alarm, confirmed: true, user, timestamp: Date.now() }, 'NewState')
  }

  #find(id: string): Alarm {
    const alarm = this.#alarms.get(id)
    if (!alarm) throw new RpcError('NotFound', `there is no alarm "${id}"${didYouMean(id, this.#alarms.keys())}`)
    return alarm
  }

  #store(alarm: Alarm, event: 'AddAlarm' | 'NewState'): Alarm {
    this.#alarms.set(alarm.id, alarm)
    const isNews = alarm.active && alarm.user === undefined
    this.#context.notify({
      name: `Arp.Services.Alarms.Log.${event}`,
      sender: 'Alarms',
      severity: isNews ? 'Warning' : 'Info',
      message: alarm.message,
      payload: { ...alarm },
    })
    this.changes.emit('change', alarm)
    return alarm
  }
}

export const alarms: Feature<AlarmTable> = (context) => new AlarmTable(context)
