import { isDeepStrictEqual } from 'node:util'
import type { Finding, NodeFacts } from '../protocol/report.ts'
import type { HostStatus } from '../protocol/services/host.ts'
import { EventQueue } from '../rpc/event-queue.ts'

/** What one process has to say about its parts and its node. */
export class StatusBoard {
  current: HostStatus = { revision: 0, findings: {}, facts: {} }
  readonly #watchers = new Set<EventQueue<HostStatus>>()

  setFindings(key: string, findings: Finding[]): void {
    const { [key]: before = [], ...others } = this.current.findings
    if (isDeepStrictEqual(before, findings)) return
    this.#publish({ findings: findings.length > 0 ? { ...others, [key]: structuredClone(findings) } : others })
  }

  setFacts(source: string, facts: NodeFacts): void {
    if (isDeepStrictEqual(this.current.facts[source], facts)) return
    this.#publish({ facts: { ...this.current.facts, [source]: structuredClone(facts) } })
  }

  watch(signal: AbortSignal): AsyncIterable<HostStatus> {
    const queue = new EventQueue<HostStatus>({ capacity: 1, signal, onEnd: () => this.#watchers.delete(queue) })
    this.#watchers.add(queue)
    queue.push(this.current)
    return queue
  }

  #publish(change: Partial<HostStatus>): void {
    this.current = { ...this.current, ...change, revision: this.current.revision + 1 }
    for (const watcher of this.#watchers) watcher.push(this.current)
  }
}
