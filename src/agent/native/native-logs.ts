import { spawn } from 'node:child_process'
import { createInterface } from 'node:readline'
import type { LogLine, LogQuery } from '../../protocol/services/workload-logs.ts'
import { EventQueue } from '../../rpc/event-queue.ts'

/** A command that prints the output of one daemon or container. */
export interface LogSource {
  label: string
  command: [program: string, args: string[]]
  /** Takes a line of it apart. */
  parse(line: string): Pick<LogLine, 'timestamp' | 'text'>
}

export type LogRange = Required<Pick<LogQuery, 'tail' | 'follow'>>

const maxLines = 1000
const maxLineLength = 8192

export const logRangeOf = ({ tail = maxLines, follow = false }: LogQuery): LogRange => ({
  tail: Math.min(tail, maxLines),
  follow,
})

export function readNativeLogs(
  name: string,
  sources: readonly LogSource[],
  signal: AbortSignal,
): AsyncIterable<LogLine[]> {
  const ended = new AbortController()
  const lines = new EventQueue<LogLine[]>({
    capacity: maxLines * (sources.length + 1),
    signal,
    onEnd: () => ended.abort(),
  })
  const readers = sources.map((source) => {
    const child = spawn(...source.command, { stdio: ['ignore', 'pipe', 'pipe'], signal: ended.signal })
    for (const input of [child.stdout, child.stderr]) {
      createInterface({ input }).on('line', (line) => {
        const { timestamp, text } = source.parse(line)
        lines.push([
          { timestamp, kind: 'App', name, label: source.label, level: 'info', text: text.slice(0, maxLineLength) },
        ])
      })
    }
    return new Promise((resolve) => child.on('close', resolve).on('error', resolve))
  })
  void Promise.all(readers).then(() => lines.end())
  return lines
}
