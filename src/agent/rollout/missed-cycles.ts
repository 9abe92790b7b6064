import { setTimeout as delay } from 'node:timers/promises'
import { plcService } from '../../protocol/services/plc.ts'
import type { Client } from '../../rpc/service.ts'
import type { HostContext } from '../../runtime/host-context.ts'

type Plc = Client<typeof plcService.methods>
type Counts = Map<string, number>

const sampleEveryMs = 2000
const shortestSpanMs = 1000
const windowMs = 10_000

export async function missedByTask(plc: Plc): Promise<Counts> {
  return new Map((await plc.statistics(undefined)).map((task) => [task.name, task.missedCycles]))
}

/** A task's count begins again at a start. */
export function missedBetween(earlier: Counts, later: Counts): number {
  return later.entries().reduce((sum, [task, count]) => sum + Math.max(0, count - (earlier.get(task) ?? count)), 0)
}

/** How many cycles the node has missed of late, so that a change is not blamed for them. */
export class MissedCycles {
  readonly #plc: Plc
  #samples: { at: number; counts: Counts }[] = []
  #timer: NodeJS.Timeout | undefined

  constructor(context: HostContext) {
    this.#plc = context.client(plcService)
  }

  /** Only a node under a Rollout needs to know. */
  setWatching(isWatching: boolean): void {
    if (isWatching) this.#timer ??= setInterval(() => void this.#sample().catch(() => undefined), sampleEveryMs).unref()
    else {
      clearInterval(this.#timer)
      this.#timer = undefined
      this.#samples = []
    }
  }

  /** The highest rate over any time up to now, so that trouble which began a moment ago is not thinned out. */
  async perSecond(): Promise<number> {
    const counts = await this.#sample()
    if (counts.values().every((count) => count === 0)) return 0
    const ageMs = performance.now() - (this.#samples[0]?.at ?? 0)
    if (ageMs < shortestSpanMs) await delay(shortestSpanMs - ageMs + 1)
    const [latest, now] = [await this.#sample(), performance.now()]
    const rates = this.#samples
      .filter(({ at }) => now - at >= shortestSpanMs)
      .map((sample) => (1000 * missedBetween(sample.counts, latest)) / (now - sample.at))
    return Math.max(0, ...rates)
  }

  async #sample(): Promise<Counts> {
    const counts = await missedByTask(this.#plc)
    const at = performance.now()
    this.#samples = [...this.#samples.filter((sample) => at - sample.at <= windowMs), { at, counts }]
    return counts
  }
}
