import { EventEmitter } from 'node:events'
import { Readable } from 'node:stream'
import { takingTurns } from '../../pacing/turns.ts'
import { controlPart, controlPartName } from '../../protocol/parts/control.ts'
import type { Plan } from '../../protocol/plan.ts'
import {
  type Breach,
  type Directive,
  governedHash,
  settingsOf,
  type TrialReport,
  withSettings,
} from '../../protocol/rollout.ts'
import { plcService } from '../../protocol/services/plc.ts'
import type { NodeAgent, PartSource } from '../node-agent.ts'
import { interruptible } from '../plan/interruptible-source.ts'
import { GateWatch, notReady, safeStateOf } from './health-gates.ts'
import { MissedCycles } from './missed-cycles.ts'
import { isChanging, standingOf } from './standing.ts'
import { isOpen, isTakenBack, type Trial, TrialStore } from './trial-store.ts'

type Offer = Extract<Directive, { action: 'try' }>

const checkEveryMs = 100

const storedParts: PartSource = {
  parts: () => Promise.reject(new Error('a part of the plan is no longer stored')),
  blob: () => Readable.from([]),
}

/** Follows the operator's directives. It watches a plan on trial, and takes it back with or without a link. */
export class TrialGuard {
  readonly #agent: NodeAgent
  readonly #store: TrialStore
  readonly #missed: MissedCycles
  readonly #changes = new EventEmitter()
  readonly #timer = setInterval(() => this.#tick(), checkEveryMs).unref()
  #trial: Trial | undefined
  /** A change that waits for the safe state. Meanwhile the trial before it is still watched. */
  #offer: Offer | undefined
  #watch: GateWatch | undefined
  #phaseBegan = performance.now()
  readonly #inTurn = takingTurns()
  #ticking = false

  static async open(agent: NodeAgent): Promise<TrialGuard> {
    const store = new TrialStore(agent)
    const trial = await store.read()
    // After a restart the parts start again, and so does the soak.
    const guard = new TrialGuard(agent, store, trial?.phase === 'Soaking' ? { ...trial, phase: 'Applying' } : trial)
    if (isOpen(trial)) await guard.#setSwapGate(trial)
    return guard
  }

  private constructor(agent: NodeAgent, store: TrialStore, trial: Trial | undefined) {
    this.#agent = agent
    this.#store = store
    this.#missed = new MissedCycles(agent.context)
    this.#trial = trial
  }

  get report(): TrialReport | undefined {
    if (this.#offer) return { revision: this.#offer.revision, phase: 'Waiting' }
    return this.#trial && { revision: this.#trial.revision, phase: this.#trial.phase, breach: this.#trial.breach }
  }

  onChange(listener: () => void): () => void {
    this.#changes.on('change', listener)
    return () => void this.#changes.off('change', listener)
  }

  /** `signal` aborts when the directive is no longer the latest, or the link is lost. */
  async follow(directive: Directive, hub: PartSource, signal: AbortSignal): Promise<void> {
    const source = interruptible(hub, signal)
    // Neither the removal of access nor a stop waits for a transfer, for room on the disk, or for a check of the gates.
    this.#agent.restrict(directive.access)
    this.#trial = this.#store.restricted(this.#trial)
    this.#missed.setWatching(directive.action !== 'run')
    const settings = 'plan' in directive ? settingsOf(directive.plan) : directive.settings
    // A start that comes with other changes must not run the project before them.
    const onlyStop = directive.action === 'run' && !this.#runs(directive.plan)
    await this.#agent.setSettings(settings, source, { onlyStop })
    if (directive.action === 'run') {
      // A trial is given up only once its successor is at hand.
      if (this.#trial) await this.#agent.stock(directive.plan, source)
      return this.#inTurn(async () => {
        if (this.#trial) await this.#set(undefined)
        await this.#agent.accept(directive.plan, source)
      })
    }
    if (directive.action === 'return') return this.#inTurn(() => this.#recall(directive.revision))
    if (directive.action === 'keep') return
    await this.#agent.stock(directive.plan, source)
    return this.#inTurn(() => this.#consider(directive, signal))
  }

  close(): void {
    clearInterval(this.#timer)
    this.#missed.setWatching(false)
  }

  #runs(plan: Plan): boolean {
    const stored = this.#agent.plan()
    return stored !== undefined && governedHash(stored) === governedHash(plan)
  }

  async #consider(offer: Offer, signal: AbortSignal): Promise<void> {
    const trial = this.#trial
    const { revision, plan } = offer
    if (trial?.revision === revision) {
      if (isTakenBack(trial) || governedHash(trial.wanted) === governedHash(plan)) return
      // The same revision comes again with each install step that the operator orders.
      if (isOpen(trial)) return this.#set({ ...trial, wanted: plan, phase: 'Applying' })
    }
    const isUndecided = isOpen(trial) || (trial?.phase === 'Passed' && trial.recalled)
    if (this.#runs(plan)) return isUndecided ? this.#begin(offer) : undefined
    if (signal.aborted) return
    // A swap must not happen after a pause or once the window has closed, and a node without a link hears of neither.
    signal.addEventListener('abort', () => this.#offer === offer && this.#setOffer(undefined))
    if (await this.#isSafeFor(offer)) await this.#begin(offer)
    else if (!signal.aborted) this.#setOffer(offer)
  }

  async #isSafeFor({ gates }: Offer): Promise<boolean> {
    return (await safeStateOf(this.#agent, gates)) === 'safe'
  }

  #setOffer(offer: Offer | undefined): void {
    this.#offer = offer
    this.#changes.emit('change')
  }

  async #begin({ plan, revision, gates }: Offer): Promise<void> {
    const trial = this.#trial
    const isUnproven = trial && (trial.phase !== 'Passed' || trial.recalled || trial.revision === revision)
    const healthy = isUnproven ? trial.healthy : (this.#agent.plan() ?? plan)
    // What an undecided change has done to the node is not the state to judge its successor by.
    const isAsBefore = !isUnproven || (isTakenBack(trial) && !isChanging(this.#agent.report()))
    const before = isAsBefore ? await standingOf(this.#agent, gates, this.#missed) : trial.before
    await this.#set({ revision, gates, healthy, before, wanted: plan, phase: 'Applying' })
    this.#setOffer(undefined)
  }

  async #recall(revision: string): Promise<void> {
    const trial = this.#trial
    if (trial?.revision !== revision || isTakenBack(trial) || trial.recalled) return
    await this.#set(trial.phase === 'Applying' ? { ...trial, phase: 'Returned' } : { ...trial, recalled: true })
  }

  async #set(trial: Trial | undefined): Promise<void> {
    await this.#store.write(trial).catch((error: unknown) => {
      // Only a swap needs the record; a node must be able to go on, or back, without it.
      if (trial?.phase === 'Applying') throw error
      this.#agent.context.log.warn({ err: error }, 'the state of the rollout cannot be stored')
    })
    if (trial?.phase !== 'Soaking' || this.#trial?.phase !== 'Soaking') {
      this.#phaseBegan = performance.now()
      this.#watch = undefined
    }
    // No report may show a new plan without its trial, or a plan that has been given up without an open one.
    if (!isTakenBack(trial)) this.#trial = this.#store.restricted(trial)
    try {
      await this.#setSwapGate(trial)
      if (trial) await this.#carryOut(trial)
    } finally {
      this.#trial = this.#store.restricted(trial)
      this.#changes.emit('change')
    }
  }

  #setSwapGate(trial: Trial | undefined): Promise<void> {
    const isGated = trial?.phase === 'Applying' || (trial?.phase === 'Returned' && trial.recalled)
    const healthy = trial?.healthy.entries.find(
      ({ kind, name }) => kind === controlPart.kind && name === controlPartName,
    )
    const returnsTo = healthy?.action === 'run' ? healthy.hash : undefined
    return this.#agent.context
      .client(plcService)
      .setSwapGate({ port: isGated ? trial.gates.safeStatePort : undefined, abandon: isTakenBack(trial), returnsTo })
      .catch(() => undefined)
  }

  async #carryOut(trial: Trial): Promise<void> {
    const plan = this.#agent.restricted(isTakenBack(trial) ? trial.healthy : trial.wanted)
    if (!this.#runs(plan)) await this.#agent.accept(withSettings(plan, settingsOf(this.#agent.plan())), storedParts)
  }

  #tick(): void {
    if (this.#ticking || !(this.#offer ?? this.#trial)) return
    this.#ticking = true
    this.#inTurn(() => this.#check())
      .catch((error: unknown) => this.#agent.context.log.debug({ err: error }, 'the health gates could not be checked'))
      .finally(() => (this.#ticking = false))
  }

  async #check(): Promise<void> {
    const [offer, trial] = [this.#offer, this.#trial]
    if (offer && (await this.#isSafeFor(offer)) && this.#offer === offer) return this.#begin(offer)
    // A node that has lost its store has nothing to return to, and waits for its next plan.
    if (!trial || !this.#agent.plan()) return
    await this.#carryOut(trial)
    if (trial.recalled && !isTakenBack(trial)) {
      const state = await safeStateOf(this.#agent, trial.gates)
      // The change itself may have taken the port away.
      if (state !== 'unsafe') return this.#set({ ...trial, phase: 'Returned', recalled: state === 'safe' })
    }
    if (trial.phase === 'Applying' || trial.phase === 'Soaking') await this.#judge(trial, trial.phase)
  }

  async #judge(trial: Trial, phase: 'Applying' | 'Soaking'): Promise<void> {
    const { gates } = trial
    const watch = (this.#watch ??= new GateWatch(this.#agent, gates, trial.before))
    const laggards = watch.laggards(phase)
    const [laggard] = laggards
    // Time spent waiting for the safe state to come back is not the change's fault.
    const isSwapping = laggards.some(({ kind, state }) => kind === controlPart.kind && state === 'Applying')
    if (phase === 'Applying' && isSwapping && (await safeStateOf(this.#agent, gates)) === 'unsafe')
      this.#phaseBegan = performance.now()
    const elapsed = performance.now() - this.#phaseBegan
    const breach = (await watch.breach(phase)) ?? (laggard && elapsed > gates.timeoutMs ? notReady(laggard) : undefined)
    if (breach) return this.#fail(trial, breach)
    if (phase === 'Applying' && !laggard) return this.#set({ ...trial, phase: 'Soaking' })
    if (phase === 'Soaking' && elapsed >= gates.soakMs) return this.#set({ ...trial, phase: 'Passed' })
  }

  #fail(trial: Trial, breach: Breach): Promise<void> {
    const message = `the new plan breached ${breach.gate} (${breach.value}); the node returns to its last healthy plan`
    this.#agent.context.notify({
      name: 'Arp.Agent.PlanReturned',
      sender: 'Arp.Agent',
      severity: 'Error',
      message,
      payload: { ...breach },
    })
    return this.#set({ ...trial, phase: 'Failed', breach })
  }
}
