import { EventEmitter } from 'node:events'
import { Allowance } from '../../pacing/allowance.ts'
import { shortName } from '../../ports/layout.ts'
import type { Alarm } from '../../protocol/services/alarms.ts'
import type { Severity } from '../../protocol/services/notifications.ts'
import { CodedError } from '../../resources/coded-error.ts'
import { didYouMean } from '../../resources/suggestion.ts'
import type { Feature, HostContext } from '../../runtime/host-context.ts'
import { fillTemplate } from '../../runtime/notifications/template.ts'
import type { AlarmOrigin } from './alarm-origin.ts'
import { AlarmOwners, type Claim, qualifiedName } from './alarm-owners.ts'
import { type AlarmSettings, parseSettings } from './alarm-settings.ts'

export const maxAlarms = 10_000

type Registered = Claim & { alarm: Alarm }

const isRegistered = (claim: Claim): claim is Registered => claim.alarm !== undefined
const settled = { active: false, acknowledged: true, confirmed: true, retain: false }

/** Without a message of its own, an alarm shows its id. */
function messageOf({ name, template }: Claim, id: string, { type, parameters }: AlarmSettings): string {
  return fillTemplate(template === name && id !== name ? '{0}' : template, [id, type, ...parameters])
}

/** The state of every alarm that a program has registered. */
export class AlarmTable {
  readonly changes = new EventEmitter<{ change: [Alarm] }>()
  readonly #owners = new AlarmOwners()
  readonly #byId = new Map<string, Registered>()
  readonly #context: HostContext
  /** An alarm that chatters must not push all else out of the archives. */
  readonly #logAllowance = new Allowance(1000, 100)
  readonly #registrationAllowance = new Allowance(500, 1000)

  constructor(context: HostContext) {
    this.#context = context
  }

  /** The most severe first. */
  list(): Alarm[] {
    const all = Array.from(this.#byId.values(), ({ alarm }) => alarm)
    return all.sort((a, b) => b.severity - a.severity || b.timestamp - a.timestamp)
  }

  isOwner(name: string, instance: string): boolean {
    return this.#owners.find(name, instance) !== undefined
  }

  /** Makes an instance an owner of a name, which may change the ids of other alarms. */
  claim(name: string, origin: AlarmOrigin): Claim {
    const known = this.#owners.find(name, origin.instance)
    if (known) return known
    const holder = this.#byId.get(name)
    if (holder?.name === name && holder.isAbandoned) return this.#handOver(holder, origin)
    this.#checkRoom()
    const claim: Claim = { name, origin, isAbandoned: false, template: name }
    this.#owners.add(claim)
    if (holder) this.#rename(holder, this.#qualifiedId(holder))
    return claim
  }

  /**
   * What a program has said of it. Saying the same again, as after an online change, changes nothing. Throws for
   * a setting that cannot be used, but only after raising the alarm without it.
   */
  set(name: string, origin: AlarmOrigin, template: string, details: unknown): void {
    const { settings, problem } = parseSettings(details)
    const claim = this.claim(name, origin)
    if (origin.loadedAt < claim.origin.loadedAt) return
    claim.origin = origin
    claim.isAbandoned = false
    const { active } = settings
    const before = claim.alarm
    if (before?.active === active) return
    if (!before) this.#checkRoom()
    if (active || !before) claim.template = template
    const alarm = this.#store(claim, active || !before ? this.#fresh(claim, settings) : { ...before, active })
    if (!before) this.#logRegistration(alarm)
    if (before || active) this.#logState(active ? 'Warning' : 'Info', alarm)
    if (problem) throw new Error(problem)
  }

  acknowledge(id: string, user: string | undefined): Alarm {
    return this.#answer(this.#find(id), 'acknowledged', user)
  }

  confirm(id: string, user: string | undefined): Alarm {
    const found = this.#find(id)
    const unseen = found.find(({ alarm }) => !alarm.acknowledged)
    if (unseen) throw new CodedError('Conflict', `acknowledge the alarm "${unseen.alarm.id}" first`)
    return this.#answer(found, 'confirmed', user)
  }

  /**
   * Marks the alarms that have lost their owner, and answers the step that makes them inactive. Until then, whoever
   * takes the owner's place finds its alarm unchanged.
   */
  abandon(isLost: (claim: Claim) => boolean): () => void {
    const lost = this.#owners.all().filter((claim) => !claim.isAbandoned && isLost(claim))
    for (const claim of lost) {
      claim.isAbandoned = true
      if (!claim.alarm) this.#owners.remove(claim)
    }
    return () => {
      for (const claim of lost) {
        if (claim.isAbandoned && claim.alarm?.active)
          this.#logState('Info', this.#store(claim, { ...claim.alarm, active: false }))
      }
    }
  }

  /** Whoever shows them sees each one end first. Knowing who shares a name saves its ids from changing once more. */
  clear({ keepOwners }: { keepOwners: boolean }): void {
    for (const { alarm } of this.#byId.values())
      if (alarm.retain) this.changes.emit('change', { ...alarm, ...settled, timestamp: Date.now() })
    this.#byId.clear()
    const claims = this.#owners.all()
    const shared = new Set(claims.filter(({ name }) => this.#owners.count(name) > 1))
    for (const claim of claims) {
      claim.alarm = undefined
      if (!keepOwners || claim.isAbandoned || !shared.has(claim) || shared.size > maxAlarms) this.#owners.remove(claim)
    }
  }

  #checkRoom(): void {
    if (this.#byId.size >= maxAlarms) throw new Error(`a node has at most ${maxAlarms} alarms`)
  }

  #fresh(claim: Claim, settings: AlarmSettings): Omit<Alarm, 'retain' | 'timestamp'> {
    const { name, origin } = claim
    const id = claim.alarm?.id ?? (this.#owners.count(name) > 1 ? this.#qualifiedId(claim) : name)
    return {
      id,
      name,
      instance: shortName(origin.instance),
      message: messageOf(claim, id, settings),
      ...settings,
      acknowledged: !settings.active || !settings.requiresAcknowledge,
      confirmed: !settings.active || !settings.requiresConfirm,
    }
  }

  /** It gives way to a name that some program spells out, whichever of the two came first. */
  #qualifiedId(claim: Claim): string {
    let id = qualifiedName(claim)
    for (let count = 2; this.#owners.count(id) > 0 || this.#byId.has(id); count++)
      id = `${qualifiedName(claim)}~${count}`
    return id
  }

  #handOver(claim: Registered, origin: AlarmOrigin): Claim {
    this.#owners.remove(claim)
    claim.origin = origin
    claim.isAbandoned = false
    claim.alarm = { ...claim.alarm, instance: shortName(origin.instance) }
    this.#owners.add(claim)
    return claim
  }

  /** Viewers and the history follow ids, so for them the former one ends. */
  #rename(claim: Registered, id: string): void {
    const before = claim.alarm
    const ended = { ...before, ...settled, message: `${before.id} is now ${id}`, timestamp: Date.now(), renamedTo: id }
    this.#byId.delete(before.id)
    this.changes.emit('change', ended)
    const alarm = this.#store(claim, { ...before, id, message: messageOf(claim, id, before) }, before.timestamp)
    this.#logRegistration(alarm)
    if (before.retain) for (const each of [ended, alarm]) this.#logState('Info', each)
  }

  /** Of several, it answers the one that most needs attention. */
  #answer(found: Registered[], state: 'acknowledged' | 'confirmed', user: string | undefined): Alarm {
    for (const claim of found.filter(({ alarm }) => !alarm[state]))
      this.#log('NewState', 'Info', this.#store(claim, { ...claim.alarm, [state]: true, user }))
    const urgency = ({ active, retain }: Alarm): number => Number(active) + Number(retain)
    return found.map(({ alarm }) => alarm).reduce((most, each) => (urgency(each) > urgency(most) ? each : most))
  }

  /** A bare name stands for the alarms of all its owners, and a qualified one also serves where there is one owner. */
  #find(id: string): Registered[] {
    const exact = this.#byId.get(id)
    if (exact) return [exact]
    const named = this.#owners.of(id).filter(isRegistered)
    const found = named.length > 0 ? named : [...this.#byId.values()].filter((claim) => qualifiedName(claim) === id)
    if (found.length > 0) return found
    throw new CodedError('NotFound', `there is no alarm "${id}"${didYouMean(id, this.#byId.keys())}`)
  }

  #store(claim: Claim, state: Omit<Alarm, 'retain' | 'timestamp'>, timestamp = Date.now()): Alarm {
    const alarm = { ...state, retain: state.active || !state.acknowledged || !state.confirmed, timestamp }
    this.#byId.set(alarm.id, Object.assign(claim, { alarm }))
    this.changes.emit('change', alarm)
    return alarm
  }

  #logRegistration(alarm: Alarm): void {
    if (this.#registrationAllowance.take()) this.#log('AddAlarm', 'Internal', alarm)
  }

  #logState(severity: Severity, alarm: Alarm): void {
    if (this.#logAllowance.take()) this.#log('NewState', severity, alarm)
  }

  #log(event: 'AddAlarm' | 'NewState', severity: Severity, alarm: Alarm): void {
    const { message } = alarm
    const name = `Arp.Services.Alarms.Log.${event}`
    this.#context.notify({ name, sender: 'Alarms', severity, message, payload: { ...alarm } })
  }
}

export const alarms: Feature<AlarmTable> = (context) => Promise.resolve(new AlarmTable(context))
