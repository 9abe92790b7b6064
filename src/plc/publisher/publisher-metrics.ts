import type { Registry } from 'prom-client'
import { readCounter, readGauge } from '../../metrics/read-metrics.ts'
import type { PublisherFigures } from './thread-services.ts'

const metrics = [
  [readGauge, 'delivering', 'isDelivering', 'Whether the publisher delivers to its broker.'],
  [readCounter, 'sent_changes_total', 'sent', 'Changes that the broker has confirmed.'],
  [readGauge, 'buffered_changes', 'buffered', 'Changes that the broker has not confirmed yet.'],
  [readGauge, 'buffer_bytes', 'bufferBytes', 'The size of the buffer on the disk.'],
  [readCounter, 'dropped_changes_total', 'dropped', 'Changes that were lost to a full or damaged buffer.'],
  [readCounter, 'commands_written_total', 'commandsWritten', 'Commands that were written to ports.'],
  [readCounter, 'commands_refused_total', 'commandsRefused', 'Commands that were refused.'],
] as const

export function registerPublisherMetrics(
  registry: Registry,
  ask: () => Promise<[part: string, figures: PublisherFigures][]>,
): void {
  // One scrape reads all metrics at once, and they share the answer.
  let asking: ReturnType<typeof ask> | undefined
  const figures = (): ReturnType<typeof ask> => (asking ??= ask().finally(() => (asking = undefined)))
  for (const [register, name, key, help] of metrics) {
    register(registry, `edgewright_publisher_${name}`, help, async () =>
      (await figures()).map(([publisher, own]) => [{ publisher }, Number(own[key])]),
    )
  }
}
