import type { Fault } from '../../protocol/services/plc.ts'
import { errorCode, errorMessage } from '../../resources/error-message.ts'
import { LatchFile, type StoredLatch } from '../../runtime/latch-file.ts'

const echoWithinMs = 30_000

/** Decides whether the PLC may run. A stop or a fault holds, over any restart, until a deliberate act ends it. */
export class Latch {
  /** Why the file does not say what is latched, if it does not. */
  problem: string | undefined
  readonly #file: LatchFile
  #state: StoredLatch
  #stored: string
  #storing: Promise<void> = Promise.resolve()
  #hasSettings = false
  #echoUntil = 0

  static async open(dataDir: string): Promise<Latch> {
    const file = new LatchFile(dataDir)
    return new Latch(file, await file.read())
  }

  private constructor(file: LatchFile, state: StoredLatch) {
    this.#file = file
    this.#state = state
    this.#stored = JSON.stringify(state)
  }

  get stop(): StoredLatch['stop'] {
    return this.#state.stop
  }

  get fault(): Fault | undefined {
    return this.#state.fault
  }

  get declared(): 'Running' | 'Stopped' {
    return this.#state.declared ?? 'Running'
  }

  get restarts(): number {
    return this.#state.restarts ?? 0
  }

  /** The fault that keeps this project from running. A changed project has none. */
  faultOf(project: string): Fault | undefined {
    const { fault, faultedProjects = [] } = this.#state
    if (!faultedProjects.includes(project)) return undefined
    // Going back from the newer project to the older one is a change.
    this.#set({ faultedProjects: faultedProjects.slice(faultedProjects.indexOf(project)) })
    return fault
  }

  /** Takes `spec.plc.state`, or its absence, and answers what it asks for. Only a change of it is an order. */
  declare(state: 'Running' | 'Stopped' | undefined): 'start' | 'stop' | undefined {
    const [before, isFirst] = [this.declared, !this.#hasSettings]
    this.#hasSettings = true
    this.#set({ declared: state ?? 'Running' })
    if (state === 'Stopped') {
      if (before === 'Stopped' && !isFirst) return undefined
      this.holdStop(this.stop === 'command' ? 'command' : 'declared')
      return 'stop'
    }
    if (before !== 'Stopped') return undefined
    const isEcho = performance.now() < this.#echoUntil
    this.#echoUntil = 0
    // An EdgeNode that was made anew says nothing of the PLC, and that must not undo a person's stop.
    if (isEcho || (state === undefined && this.stop === 'command')) return undefined
    this.release()
    return 'start'
  }

  /** The next change to `Running` only records a start that has happened, and must not end a later stop or fault. */
  expectEcho(): void {
    if (this.declared === 'Stopped') this.#echoUntil = performance.now() + echoWithinMs
  }

  holdStop(stop: 'command' | 'declared'): void {
    if (!this.stop && !this.fault) this.mark()
    this.#set({ stop })
  }

  holdFault(fault: Fault, project: string): void {
    this.#set({ fault, faultedProjects: [project] })
  }

  /** For the time that it takes to find out what the fault was. */
  mark(): void {
    this.#stored = ''
    try {
      this.#file.mark()
    } catch {
      // The full write fails too, and reports it.
    }
  }

  release(): void {
    this.#set({ stop: undefined, fault: undefined, faultedProjects: undefined, restarts: undefined })
  }

  /** `restarts` are those that count as used from now on. */
  endFault(restarts: number): void {
    this.#set({ fault: undefined, faultedProjects: undefined, restarts: restarts || undefined })
  }

  setRestarts(restarts: number): void {
    this.#set({ restarts: restarts || undefined })
  }

  /** Resolves once the file is up to date, or `problem` says why not. A write that failed is tried again. */
  stored(): Promise<void> {
    if (this.problem) this.#set({})
    return this.#storing
  }

  #set(change: StoredLatch): void {
    const state = (this.#state = { ...this.#state, ...change })
    const text = JSON.stringify(state)
    if (text === this.#stored && !this.problem) return
    this.#stored = text
    this.#storing = this.#file.write(state).then(
      () => void (this.problem = undefined),
      (error: unknown) => void (this.problem = errorCode(error) ?? errorMessage(error)),
    )
  }
}
