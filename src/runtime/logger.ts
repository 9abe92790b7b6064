import { destination, pino, stdTimeFunctions, type Logger } from 'pino'

/** Lines wait in memory while the log's disk is full. Past this much, new ones are dropped. */
const maxUnwrittenBytes = 1024 * 1024

function asText(line: string): string {
  const { level, msg, err, time: _time, name, ...fields } = JSON.parse(line) as Record<string, unknown>
  const details = Object.entries(fields).map(([key, value]) => ` ${key}=${JSON.stringify(value)}`)
  const cause = err ? `: ${String((err as { message?: unknown }).message)}` : ''
  return `${String(level)}: ${String(name)}: ${String(msg)}${cause}${details.join('')}\n`
}

/** Writes to standard error: JSON for a log collector, or plain lines for someone at a terminal. */
export function createLogger(name: string, level: string, format: 'json' | 'text' = 'json'): Logger {
  const stderr = destination({ fd: 2, sync: true, maxLength: maxUnwrittenBytes })
  // A process must outlive the reader of its log, and a full disk.
  stderr.on('error', () => undefined)
  return pino(
    {
      level,
      base: { name },
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    format === 'json' ? stderr : { write: (line) => stderr.write(asText(line)) },
  )
}
