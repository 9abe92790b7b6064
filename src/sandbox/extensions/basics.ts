import { logLevels } from '../../protocol/services/workload-logs.ts'
import { thrownFailure } from '../isolates/call-failure.ts'
import type { Call } from '../isolates/call.ts'
import type { Extension } from '../isolates/extension.ts'
import { blank, type Redactor } from '../logs/redaction.ts'
import { logLimits, type WorkloadLog } from '../logs/workload-logs.ts'

const longestTimerMs = 2 ** 31 - 1

/** By id, what ends each of a call's timers early. */
function timersOf(call: Call): Map<unknown, () => void> {
  const timers = new Map<unknown, () => void>()
  call.signal.addEventListener('abort', () => timers.forEach((finish) => finish()))
  return timers
}

function wait(call: Call, id: unknown, ms: unknown): Promise<void> {
  const timers = call.state(timersOf)
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer)
      timers.delete(id)
      resolve()
    }
    const timer = setTimeout(finish, Math.min(longestTimerMs, Math.max(0, Number(ms) || 0)))
    timers.set(id, finish)
  })
}

const outputBudget = (): { lines: number; characters: number } => ({ ...logLimits })

/** One call's output is held to the same size as a whole log. */
function fitsOutput(call: Call, text: string): boolean {
  const budget = call.state(outputBudget)
  return --budget.lines >= 0 && (budget.characters -= text.length) >= 0
}

export function basics(log: WorkloadLog, redact: Redactor): Extension {
  return {
    guest: new URL('../guest/basics.ts', import.meta.url),
    operations: {
      'timer.wait': wait,
      'timer.clear': (call, id) => call.state(timersOf).get(id)?.(),
    },
    syncOperations: {
      log(call, level, line) {
        const text = redact(String(line))
        log.write(logLevels.find((each) => each === level) ?? 'info', text)
        if (call.output && fitsOutput(call, text)) call.output.logs.push(text)
      },
      'log.error': (_call, error, during) =>
        log.write('error', `${String(during)}: ${thrownFailure(error, redact).describe()}`),
      'debug.add'(call, data) {
        const text = redact(JSON.stringify(data) ?? 'null')
        log.write('debug', text)
        if (call.output && fitsOutput(call, text)) call.output.debug.push(text.includes(blank) ? text : data)
      },
    },
  }
}
