import { Counter, Gauge, type Registry } from './prometheus.ts'

type Samples = Iterable<[labels: Record<string, string>, value: number]>

function register(
  Type: typeof Gauge | typeof Counter,
  registry: Registry,
  name: string,
  help: string,
  read: () => Samples | Promise<Samples>,
): void {
  const labelNames: string[] = []
  const metric: Gauge | Counter = new Type({
    name,
    help,
    labelNames,
    registers: [registry],
    async collect() {
      const samples = [...(await read())]
      const names = Object.keys(samples[0]?.[0] ?? {})
      // The library wants label names up front; ours come with the samples.
      Object.assign(metric, { labelNames: names, sortedLabelNames: names.toSorted() })
      metric.reset()
      // Without label names the library makes up a 0, which an alert would take for a reading.
      if (samples.length === 0) metric.remove({})
      for (const [labels, value] of samples) metric.inc(labels, value)
    },
  })
}

/** A gauge whose samples are read when someone scrapes it. */
export const readGauge = register.bind(undefined, Gauge)

/** The same for a count that only grows. */
export const readCounter = register.bind(undefined, Counter)
