import type { LogLevel, LogLine, LogQuery } from '../../protocol/services/workload-logs.ts'
import { CodedError } from '../../resources/coded-error.ts'
import { formatRef, type ResourceRef } from '../../resources/resource.ts'
import { didYouMean } from '../../resources/suggestion.ts'
import { EventQueue } from '../../rpc/event-queue.ts'
import type { Feature } from '../../runtime/host-context.ts'

export const logLimits = { lines: 1000, characters: 256 * 1024, lineLength: 8192 }
const batchSize = 200

export interface WorkloadLog {
  write(level: LogLevel, text: string): void
}

interface Kept {
  resource: ResourceRef
  lines: LogLine[]
  characters: number
}

const matches = ({ kind, name }: LogQuery, resource: ResourceRef): boolean =>
  (!kind || kind.toLowerCase() === resource.kind.toLowerCase()) && (!name || name === resource.name)

/** The latest lines of each resource, in memory, so that no workload can fill or wear out a disk. */
export class WorkloadLogs {
  readonly #kept = new Map<string, Kept>()
  readonly #followers = new Map<EventQueue<LogLine[]>, LogQuery>()

  /** The log outlasts the resource's versions, until `forget`. */
  of(resource: ResourceRef, label?: string): WorkloadLog {
    const kept = this.#kept.get(formatRef(resource)) ?? { resource, lines: [], characters: 0 }
    this.#kept.set(formatRef(resource), kept)
    const { kind, name } = resource
    return {
      write: (level, text) =>
        this.#append(kept, {
          timestamp: Date.now(),
          kind,
          name,
          label,
          level,
          text: text.slice(0, logLimits.lineLength),
        }),
    }
  }

  forget(resource: ResourceRef): void {
    this.#kept.delete(formatRef(resource))
  }

  async *read(query: LogQuery, signal: AbortSignal): AsyncIterable<LogLine[]> {
    const all = [...this.#kept.values()]
    const found = all.filter(({ resource }) => matches(query, resource))
    if (query.name && found.length === 0) {
      const remedy = didYouMean(
        query.name,
        all.map(({ resource }) => resource.name),
      )
      throw new CodedError('NotFound', `no ${query.kind ?? 'workload'} "${query.name}" has run on this node${remedy}`)
    }
    const lines = found.flatMap((kept) => kept.lines).sort((a, b) => a.timestamp - b.timestamp)
    const later: EventQueue<LogLine[]> = new EventQueue({ signal, onEnd: () => this.#followers.delete(later) })
    if (query.follow) this.#followers.set(later, query)
    else later.end()
    try {
      for (let from = Math.max(0, lines.length - (query.tail ?? Infinity)); from < lines.length; from += batchSize) {
        yield lines.slice(from, from + batchSize)
      }
      yield* later
    } finally {
      later.end()
    }
  }

  #append(kept: Kept, line: LogLine): void {
    kept.lines.push(line)
    kept.characters += line.text.length
    while (kept.lines.length > logLimits.lines || kept.characters > logLimits.characters) {
      kept.characters -= kept.lines.shift()?.text.length ?? 0
    }
    for (const [follower, query] of this.#followers) if (matches(query, line)) follower.push([line])
  }
}

export const workloadLogs: Feature<WorkloadLogs> = () => new WorkloadLogs()
