import type { ControlProject, ProgramDefinition } from '../../ports/control-project.ts'
import type { StartKind } from '../../protocol/services/plc.ts'
import { mayStillSet } from './alarm-code.ts'
import { type AlarmOrigin, versionOf } from './alarm-origin.ts'
import { type AlarmTable, maxAlarms } from './alarm-table.ts'

/** One call of `cycle.alarm` that a task has passed on. */
export interface AlarmCall {
  name: string
  origin: AlarmOrigin
  template: string
  json: string
  refuse(error: unknown): void
}

/** How long an alarm waits for a new owner: the slowest task's cycle, and the time that a message takes. */
const handOver = { longestCycleMs: 10_000, marginMs: 500 }

function programsByInstance({ programs, tasks }: ControlProject): Map<string, ProgramDefinition | undefined> {
  const byName = new Map(programs.map((program) => [program.name, program]))
  return new Map(tasks.flatMap(({ instances }) => instances.map(({ name, program }) => [name, byName.get(program)])))
}

function handOverMs({ tasks }: ControlProject): number {
  const cyclesMs = tasks.map(({ trigger }) => (trigger.kind === 'cyclic' ? trigger.cycleTimeUs / 1000 : 0))
  return Math.min(Math.max(0, ...cyclesMs), handOver.longestCycleMs) + handOver.marginMs
}

/** Orders the programs' calls, the starts and the changes of project so that no id changes without need. */
export class AlarmIntake {
  readonly #table: AlarmTable
  #programs = new Map<string, ProgramDefinition | undefined>()
  #arrived: AlarmCall[] = []
  /** From new code that runs before its project is announced. Only then is it known whose place that code takes. */
  #early: AlarmCall[] = []

  constructor(table: AlarmTable) {
    this.#table = table
  }

  take(call: AlarmCall): void {
    if (this.#arrived.push(call) === 1) queueMicrotask(() => this.#flush())
  }

  starting(kind: StartKind): void {
    this.#flush()
    this.#early = []
    if (kind !== 'hot') this.#table.clear({ keepOwners: kind === 'warm' })
  }

  follow(project: ControlProject | undefined): void {
    this.#flush()
    const [before, early] = [this.#programs, this.#early.splice(0)]
    this.#programs = project ? programsByInstance(project) : new Map()
    if (!project) return this.#table.clear({ keepOwners: false })
    const endAbandoned = this.#table.abandon(({ name, origin }) => {
      const program = this.#programs.get(origin.instance)
      return !program || !(this.#isCurrent(origin) || mayStillSet(name, before.get(origin.instance), program))
    })
    setTimeout(endAbandoned, handOverMs(project)).unref()
    this.#apply(early.filter(({ origin }) => this.#isCurrent(origin)))
  }

  #isCurrent({ instance, version }: AlarmOrigin): boolean {
    const program = this.#programs.get(instance)
    return program !== undefined && versionOf(program) === version
  }

  #flush(): void {
    const due: AlarmCall[] = []
    for (const call of this.#arrived.splice(0)) {
      const isKnown = this.#isCurrent(call.origin) || this.#table.isOwner(call.name, call.origin.instance)
      ;(isKnown ? due : this.#early).push(call)
    }
    this.#apply(due)
    // A task that hangs can hold a swap up without end.
    if (this.#early.length > maxAlarms) this.#apply(this.#early.splice(0))
  }

  /** Owners come first, so that a name which two instances bring together is never shown bare. */
  #apply(calls: readonly AlarmCall[]): void {
    const succeeds = (call: AlarmCall, step: () => unknown): boolean => {
      try {
        step()
        return true
      } catch (error) {
        call.refuse(error)
        return false
      }
    }
    for (const call of calls.filter((each) => succeeds(each, () => this.#table.claim(each.name, each.origin))))
      succeeds(call, () => this.#table.set(call.name, call.origin, call.template, JSON.parse(call.json)))
  }
}
