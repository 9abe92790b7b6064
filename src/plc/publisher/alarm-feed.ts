import type { Alarm } from '../../protocol/services/alarms.ts'
import { type AlarmTable, maxAlarms } from '../alarms/alarm-table.ts'
import type { AlarmState } from './entry.ts'

function stateOf(alarm: Alarm): AlarmState {
  const { id, instance, type, message, severity, active, acknowledged, confirmed, timestamp, user, renamedTo } = alarm
  return { id, instance, type, message, severity, active, acknowledged, confirmed, timestamp, user, renamedTo }
}

/** Holds each change of an alarm until the publishers' thread fetches it. */
export class AlarmFeed {
  readonly #table: AlarmTable
  #changes: AlarmState[] = []
  #dropped = 0
  #wake: (() => void) | undefined

  constructor(table: AlarmTable) {
    this.#table = table
    table.changes.setMaxListeners(0).on('change', this.#add)
  }

  restart(): AlarmState[] {
    this.#changes = []
    return this.#table.list().map(stateOf)
  }

  async next(signal: AbortSignal): Promise<{ changes: AlarmState[]; dropped: number }> {
    if (this.#changes.length === 0)
      await new Promise<void>((wake) => signal.addEventListener('abort', (this.#wake = () => wake())))
    signal.throwIfAborted()
    const taken = { changes: this.#changes, dropped: this.#dropped }
    this.#changes = []
    this.#dropped = 0
    return taken
  }

  close(): void {
    this.#table.changes.off('change', this.#add)
  }

  readonly #add = (alarm: Alarm): void => {
    if (this.#changes.push(stateOf(alarm)) > 3 * maxAlarms) {
      // The latest state of each alarm is the one that must not be lost.
      const latest = [...new Map(this.#changes.map((each) => [each.id, each])).values()].slice(-2 * maxAlarms)
      this.#dropped += this.#changes.length - latest.length
      this.#changes = latest
    }
    this.#wake?.()
  }
}
