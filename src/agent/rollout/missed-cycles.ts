import type { Client } from '../../protocol/service.ts'
import { plcService } from '../../protocol/services/plc.ts'
import type { HostContext } from '../../runtime/host-context.ts'

type Plc = Client<typeof plcService.methods>
type Counts = Map<string, number>

const sampleEveryMs = 2000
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
    }
  }

  async perSecond(): Promise<number> {
    await this.#sample()
    const [first, last] = [this.#samples[0], this.#samples.at(-1)]
    if (first && last && last.at - first.at >= sampleEveryMs)
      return (1000 * missedBetween(first.counts, last.counts)) / (last.at - first.at)
    // Without recent samples, the time since the tasks started has to do.
    return (await this.#plc.statistics(undefined))
      .filter(({ missedCycles, cycleTimeUs }) => missedCycles > 0 && cycleTimeUs > 0)
      .reduce(
        (sum, task) => sum + (1e6 * task.missedCycles) / ((task.cycles + task.missedCycles) * task.cycleTimeUs),
        0,
      )
  }

  async #sample(): Promise<void> {
    const counts = await missedByTask(this.#plc)
    const at = performance.now()
    this.#samples = [...this.#samples.filter((sample) => at - sample.at <= windowMs), { at, counts }]
  }
}
