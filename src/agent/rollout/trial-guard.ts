import { EventEmitter } from 'node:events'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import type { Plan } from '../../protocol/plan.ts'
import type { Breach, Directive, HealthGates, TrialReport } from '../../protocol/rollout.ts'
import { plcService } from '../../protocol/services/plc.ts'
import { type VersionedFile, versionedFile } from '../../storage/versioned-file.ts'
import type { NodeAgent, PartSource } from '../node-agent.ts'
import { GateWatch, notReady } from './health-gates.ts'

interface Trial extends TrialReport {
  gates: HealthGates
  /** What the node returns to. */
  healthy: Plan
  wanted: Plan
}

const checkEveryMs = 100

const storedParts: PartSource = {
  parts: () => Promise.reject(new Error('a part of the plan is no longer stored')),
  blob: () => Readable.from([]),
}

/** Follows the operator's directives. It watches a plan on trial, and takes it back with or without a link. */
export class TrialGuard {
  readonly #agent: NodeAgent
  readonly #file: VersionedFile<Trial | null>
  readonly #changes = new EventEmitter()
  readonly #timer = setInterval(() => this.#tick(), checkEveryMs).unref()
  #trial: Trial | undefined
  #watch: GateWatch | undefined
  #phaseBegan = performance.now()
  #queue: Promise<unknown> = Promise.resolve()
  #ticking = false

  static async open(agent: NodeAgent): Promise<TrialGuard> {
    const file = versionedFile<Trial | null>(join(agent.context.options.dataDir, 'trial.json'))
    const trial = await file.read().catch((error: unknown) => {
      if (!(error instanceof SyntaxError)) throw error
    })
    return new TrialGuard(agent, file, trial ?? undefined)
  }

  private constructor(agent: NodeAgent, file: VersionedFile<Trial | null>, trial: Trial | undefined) {
    this.#agent = agent
    this.#file = file
    // After a restart the parts start again, and so does the soak.
    this.#trial = trial?.phase === 'Soaking' ? { ...trial, phase: 'Applying' } : trial
  }

  get report(): TrialReport | undefined {
    return this.#trial && { revision: this.#trial.revision, phase: this.#trial.phase, breach: this.#trial.breach }
  }

  onChange(listener: () => void): () => void {
    this.#changes.on('change', listener)
    return () => void this.#changes.off('change', listener)
  }

  async follow(directive: Directive, source: PartSource): Promise<void> {
    // Fetching is slow on a bad link, and the gates must be watched meanwhile.
    if (directive.action === 'try') await this.#agent.stock(directive.plan, source)
    return this.#inTurn(async () => {
      const trial = this.#trial
      if (directive.action === 'try') return this.#begin(directive)
      if (directive.action === 'run') {
        if (trial) await this.#set(undefined)
        return this.#agent.accept(directive.plan, source)
      }
      // A swap that has not happened yet must not happen after a pause, or after its window has closed.
      if (directive.action === 'keep' && trial?.phase === 'Waiting')
        return this.#set({ ...trial, revision: '', phase: 'Returned' })
      if (directive.action === 'return' && trial?.revision === directive.revision && trial.phase !== 'Failed') {
        await this.#set({ ...trial, phase: 'Returned' })
      }
    })
  }

  close(): void {
    clearInterval(this.#timer)
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#queue.then(work)
    this.#queue = done.catch(() => undefined)
    return done
  }

  async #begin({ plan, revision, gates }: Extract<Directive, { action: 'try' }>): Promise<void> {
    const trial = this.#trial
    if (trial?.revision === revision) {
      // The same revision comes again with each install step that the operator orders.
      if (trial.wanted.hash !== plan.hash) await this.#set({ ...trial, wanted: plan })
      return
    }
    const healthy = trial && trial.phase !== 'Passed' ? trial.healthy : (this.#agent.plan() ?? plan)
    const isNoChange = healthy.hash === plan.hash
    await this.#set({ revision, gates, healthy, wanted: plan, phase: isNoChange ? 'Passed' : 'Waiting' })
  }

  async #set(trial: Trial | undefined): Promise<void> {
    const before = this.#trial
    const isReturn = trial?.phase === 'Failed' || trial?.phase === 'Returned'
    this.#agent.keep(trial ? [trial.healthy, trial.wanted] : [])
    // A return goes ahead even on a full disk.
    await this.#file
      .write(trial ?? null)
      .catch((error: unknown) => (isReturn ? undefined : Promise.reject(error as Error)))
    this.#trial = trial
    if (trial?.phase !== before?.phase || trial?.revision !== before?.revision) {
      this.#phaseBegan = performance.now()
      this.#watch = undefined
    }
    await this.#carryOut(trial)
    this.#changes.emit('change')
  }

  async #carryOut(trial: Trial | undefined): Promise<void> {
    const port = trial?.phase === 'Applying' ? trial.gates.safeStatePort : undefined
    const isReturn = trial?.phase === 'Failed' || trial?.phase === 'Returned'
    await this.#agent.context
      .client(plcService)
      .setSwapGate({ port, abandon: isReturn })
      .catch(() => undefined)
    if (!trial || trial.phase === 'Waiting') return
    await this.#agent.accept(isReturn ? trial.healthy : trial.wanted, storedParts)
  }

  #tick(): void {
    if (this.#ticking || !this.#trial || this.#trial.phase === 'Passed') return
    this.#ticking = true
    this.#inTurn(() => this.#check())
      .catch((error: unknown) => this.#agent.context.log.debug({ err: error }, 'the health gates could not be checked'))
      .finally(() => (this.#ticking = false))
  }

  async #check(): Promise<void> {
    const trial = this.#trial
    if (!trial || trial.phase === 'Passed') return
    const { phase, gates } = trial
    if (phase === 'Failed' || phase === 'Returned') return this.#agent.accept(trial.healthy, storedParts)
    const watch = (this.#watch ??= new GateWatch(this.#agent, gates))
    if (phase === 'Waiting') return (await watch.isSafe()) ? this.#set({ ...trial, phase: 'Applying' }) : undefined
    if (this.#agent.plan()?.hash !== trial.wanted.hash) return this.#carryOut(trial)
    const [laggard] = watch.laggards()
    // Time spent waiting for the safe state to come back is not the change's fault.
    if (phase === 'Applying' && laggard?.state === 'Applying' && !(await watch.isSafe()))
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
