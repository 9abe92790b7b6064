import { setTimeout as delay } from 'node:timers/promises'
import { partKey, type HostName, type Part } from '../../protocol/part.ts'
import { appPart } from '../../protocol/parts/app.ts'
import type { Finding, NodeReport } from '../../protocol/report.ts'
import { hostService, type HostStatus } from '../../protocol/services/host.ts'
import { errorMessage } from '../../resources/error-message.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { PartSlot, type Step } from './part-slot.ts'
import type { PlanStore } from './plan-store.ts'
import { StepOrder } from './step-order.ts'
import { uninstallConditions } from './uninstall-condition.ts'

export interface ReconcilerEvents {
  changed(): void
  /** No step is under way. */
  settled(): void
}

const cutOffPauseMs = 500

const processDown = (host: string): Finding => ({
  severity: 'error',
  reason: 'ProcessDown',
  message: `the ${host} process stopped; the agent starts it again, and the agent's log has the cause`,
})

/** Steps each part toward the stored plan, in whichever process runs it. */
export class Reconciler {
  readonly #context: HostContext
  readonly #store: PlanStore
  readonly #events: ReconcilerEvents
  readonly #slots = new Map<string, PartSlot>()
  /** The processes that are attached. */
  readonly #hosts = new Map<HostName, HostStatus>()
  readonly #restoring = new Set<HostName>()
  #retry: NodeJS.Timeout | undefined
  #active = false

  constructor(context: HostContext, store: PlanStore, events: ReconcilerEvents) {
    this.#context = context
    this.#store = store
    this.#events = events
    for (const key of store.versions.keys()) this.#slot(key)
    this.planChanged()
  }

  start(): void {
    this.#active = true
    this.#advance()
  }

  stop(): void {
    this.#active = false
    clearTimeout(this.#retry)
  }

  planChanged(): void {
    const entries = new Map(this.#store.plan?.entries.map((entry) => [partKey(entry), entry]))
    const now = performance.now()
    for (const key of new Set([...entries.keys(), ...this.#slots.keys()])) {
      const slot = this.#slot(key)
      if (!slot.follow(entries.get(key), now) || !slot.underWay || !slot.isOvertaken) continue
      this.#context
        .client(hostService(slot.underWay.part.host))
        .abandon({ key })
        .catch(() => undefined)
    }
    this.#advance()
  }

  /** Stops trying to uninstall a part. Answers whether anything was still due. */
  async giveUp(key: string): Promise<boolean> {
    const slot = this.#slots.get(key)
    const { host, isLeaving } = slot ?? {}
    if (!slot || !host) return false
    const [kind = '', name = ''] = key.split('/')
    const wasDue = await this.#context.client(hostService(host)).giveUp({ kind, name })
    slot.isGivenUp = slot.isLeaving
    slot.retryNow()
    this.#advance()
    return wasDue || isLeaving === true
  }

  /** What a process already runs is taken over as it is. */
  hostAttached(host: HostName, running: Part[], status: HostStatus): void {
    this.#hosts.set(host, status)
    this.#restoring.add(host)
    // Its parts start afresh, in their usual order.
    for (const slot of this.#slots.values()) if (slot.host === host) slot.orderedAt = 0
    for (const part of running) {
      this.#slot(partKey(part)).runningHash = part.hash
      this.#persist(() => this.#store.record(part, 'good'))
    }
    this.#advance()
  }

  hostStatus(host: HostName, status: HostStatus): void {
    if (status.revision <= (this.#hosts.get(host)?.revision ?? Infinity)) return
    this.#hosts.set(host, status)
    this.#events.changed()
  }

  hostLost(host: HostName): void {
    this.#hosts.delete(host)
    for (const slot of this.#slots.values()) if (slot.host === host) slot.runningHash = undefined
    this.#advance()
  }

  /** The hashes of the version of a part that last ran, and of the one that is being applied. */
  versionsInUse(key: string): string[] {
    const { step, part } = this.#slots.get(key)?.underWay ?? {}
    return [this.#store.versions.get(key)?.good, step === 'apply' ? part?.hash : undefined].filter(
      (hash) => hash !== undefined,
    )
  }

  report(): NodeReport {
    const parts = [...this.#slots.values()].flatMap((slot) => {
      const status = slot.host && this.#hosts.get(slot.host)
      const outage = this.#active && slot.host && !status ? processDown(slot.host) : undefined
      return slot.report(status?.findings[slot.key] ?? [], outage) ?? []
    })
    const facts = [...this.#hosts.values()].flatMap((status) => Object.values(status.facts))
    return {
      planHash: this.#store.plan?.hash,
      limitsAccess: true,
      parts,
      status: Object.assign({}, ...facts.map(({ status }) => status)) as NodeReport['status'],
      conditions: [
        ...facts.flatMap(({ conditions }) => conditions ?? []),
        ...uninstallConditions(this.#slots.values()),
      ].sort((a, b) => (a.type < b.type ? -1 : 1)),
    }
  }

  #slot(key: string): PartSlot {
    const slot = this.#slots.get(key) ?? new PartSlot(key, this.#store)
    this.#slots.set(key, slot)
    return slot
  }

  #advance(): void {
    if (!this.#active) return
    const now = performance.now()
    const open = new Map<PartSlot, Step>()
    let retryAt = Infinity
    for (const slot of this.#slots.values()) {
      if (slot.isEmpty) this.#slots.delete(slot.key)
      if (!slot.host || !this.#hosts.has(slot.host)) continue
      const step = slot.underWay ?? slot.nextStep(now)
      if (step) open.set(slot, step)
      else retryAt = Math.min(retryAt, slot.nextRetryAt())
    }
    const order = new StepOrder(
      open,
      this.#slots.values().some(({ entry }) => entry?.kind === appPart.kind),
    )
    for (const [slot, step] of open) {
      if (slot.underWay) continue
      const turnAt = order.turnOf(slot, step)
      if (turnAt <= now) void this.#take(slot, step)
      else retryAt = Math.min(retryAt, turnAt)
    }
    this.#noteRestored(open.keys())
    clearTimeout(this.#retry)
    if (retryAt < Infinity) this.#retry = setTimeout(() => this.#advance(), retryAt - now + 1)
    if (open.size === 0) this.#persist(() => this.#events.settled())
    this.#events.changed()
  }

  #noteRestored(busy: IteratorObject<PartSlot>): void {
    if (this.#restoring.size === 0) return
    for (const host of this.#restoring.difference(new Set(busy.map((slot) => slot.host)))) {
      this.#restoring.delete(host)
      // A process that has gone meanwhile is attached anew.
      this.#context
        .client(hostService(host))
        .restored()
        .catch(() => undefined)
    }
  }

  async #take(slot: PartSlot, step: Step): Promise<void> {
    const { part } = step
    slot.underWay = step
    if (step.step !== 'remove') this.#persist(() => this.#store.record(part, 'tried'))
    try {
      const { failure, status } = await this.#context.client(hostService(part.host)).step(step)
      if (!this.#active) return
      this.hostStatus(part.host, status)
      this.#conclude(slot, step, failure)
    } catch (error) {
      this.#context.log.debug({ err: error, part: slot.key }, 'a step was cut off')
      // A removal that was cut off has not failed, and the deletion goes on waiting for it.
      if (step.step === 'remove') await delay(cutOffPauseMs, undefined, { ref: false })
      else slot.failed(step, processDown(part.host), performance.now())
    }
    slot.underWay = undefined
    this.#advance()
  }

  #conclude(slot: PartSlot, step: Step, failure: Finding | undefined): void {
    const { part } = step
    // A removal fails for good only where this agent has no driver, and so nothing to remove.
    const isOver = step.step === 'remove' && (slot.isGivenUp || failure?.permanent)
    if (failure && !isOver) {
      if (step.step === 'remove') this.#removalFailed(slot, part, failure)
      return slot.failed(step, failure, performance.now())
    }
    slot.succeeded(step)
    if (step.step === 'apply') this.#persist(() => this.#store.record(part, 'good'))
    if (step.step === 'remove') this.#persist(() => this.#store.forget(slot.key))
  }

  #removalFailed(slot: PartSlot, part: Part, failure: Finding): void {
    this.#store.recordLeaving(part)
    if (!slot.isLeaving || slot.removalFailure) return
    const message = `${slot.key} was not removed cleanly, and that is tried again: ${failure.message}`
    this.#context.log.warn({ part: slot.key, cause: failure.message }, 'a part was not removed cleanly')
    this.#context.notify({
      name: 'Arp.Agent.RemovalFailed',
      sender: 'Arp.Agent',
      severity: 'Warning',
      message,
      payload: { part: slot.key },
    })
  }

  #persist(write: () => void): void {
    try {
      write()
    } catch (error) {
      this.#context.log.error({ cause: errorMessage(error) }, 'the stored plan cannot be written')
    }
  }
}
