import { createTask, validate } from 'node-cron'

export interface CronOptions {
  /** Without it, the node's own. */
  timezone?: string
  /** What becomes of runs that fell due while the process could not act: one late run, or a line in the log. */
  missed?: 'run' | 'skip'
}

const lateAfterMs = 5000
/** A clock that is set forward by more than this brings at most this much back. */
const lookBackMs = 26 * 3_600_000

/**
 * node-cron reads and matches the expression, and this decides when. A job with fixed hours follows the wall clock,
 * so it runs once in an hour that repeats and at once after one that is skipped. Any other follows real time.
 */
export class CronSchedule {
  readonly #matcher: ReturnType<typeof createTask>
  readonly #stepMs: number
  readonly #followsWallClock: boolean
  readonly #clock: Intl.DateTimeFormat
  #last: { real: number; wall: number }

  constructor(expression: string, timezone: string | undefined, now: number) {
    if (!validate(expression)) throw new TypeError(`"${expression}" is no cron expression; write it like "30 2 * * *"`)
    const fields = expression.trim().split(/\s+/)
    this.#clock = new Intl.DateTimeFormat('sv-SE', { timeZone: timezone, dateStyle: 'short', timeStyle: 'medium' })
    this.#matcher = createTask(expression, () => undefined, { timezone: 'UTC' })
    this.#stepMs = fields.length === 6 ? 1000 : 60_000
    this.#followsWallClock = !fields.at(-4)?.startsWith('*')
    const real = now - (now % this.#stepMs)
    this.#last = { real, wall: this.#wallAt(real) }
  }

  msToNextLook(now: number): number {
    return this.#stepMs - (now % this.#stepMs)
  }

  /** Whether a run has fallen due since the last look, and whether it is late. */
  look(now: number): 'none' | 'due' | 'late' {
    const real = now - (now % this.#stepMs)
    const wall = this.#wallAt(real)
    const elapsed = real - this.#last.real
    const span = this.#followsWallClock ? wall - this.#last.wall : elapsed
    // The repeated hour is not forgotten, but a clock that was set back is followed.
    this.#last = { real, wall: elapsed < 0 ? wall : Math.max(wall, this.#last.wall) }
    const limit = Math.min(span, lookBackMs, this.#stepMs * 3600)
    for (let back = 0; back < limit; back += this.#stepMs) {
      if (this.#matcher.match(new Date(wall - back)))
        return now - real + Math.min(back, elapsed - this.#stepMs) > lateAfterMs ? 'late' : 'due'
    }
    return 'none'
  }

  destroy(): void {
    void this.#matcher.destroy()
  }

  #wallAt(time: number): number {
    return Date.parse(`${this.#clock.format(time).replace(' ', 'T')}Z`)
  }
}

/** Runs `job` on schedule until `signal` aborts, and never twice at once. */
export function runOnSchedule(
  expression: string,
  options: CronOptions,
  hooks: { job: () => Promise<unknown>; onMissed: (cause: string) => void },
  signal: AbortSignal,
): void {
  const schedule = new CronSchedule(expression, options.timezone, Date.now())
  let isRunning = false
  function look(): void {
    const found = schedule.look(Date.now())
    if (found === 'late' && options.missed === 'skip') hooks.onMissed('the node was busy or asleep')
    else if (found !== 'none' && isRunning) hooks.onMissed('its last run has not ended')
    else if (found !== 'none') {
      isRunning = true
      void hooks
        .job()
        .catch(() => undefined)
        .then(() => (isRunning = false))
    }
    timer = setTimeout(look, schedule.msToNextLook(Date.now()))
  }
  let timer = setTimeout(look, schedule.msToNextLook(Date.now()))
  signal.addEventListener('abort', () => {
    clearTimeout(timer)
    schedule.destroy()
  })
}
