import { rm } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { Gauge } from '../../metrics/prometheus.ts'
import { monitorSettings } from '../../protocol/parts/monitor-defaults.ts'
import type { MonitorSettings, Threshold } from '../../protocol/parts/system-monitor.ts'
import type { Severity } from '../../protocol/services/notifications.ts'
import { errorMessage } from '../../resources/error-message.ts'
import type { Feature, HostContext } from '../../runtime/host-context.ts'
import { rememberedSettings, type RememberedSettings } from '../remembered-settings.ts'
import { describeExcess, pressureConditions } from './conditions.ts'
import { CpuLoad } from './cpu-load.ts'
import { collectDiagnostics } from './diagnostic-folder.ts'
import { Hysteresis } from './hysteresis.ts'
import { describeGauge, fileSystemBytes, loadOf, ramLoad, type Loads } from './loads.ts'
import { keepReserve, reserveFileOf } from './reserve-file.ts'
import { rebootHost, restartRuntime, haltPlc } from './watchdog.ts'

interface Memory {
  declared?: MonitorSettings
  /** Watchdogs that fired and have not recovered. They stay quiet after a reboot, so that a node cannot loop. */
  fired: string[]
}

const diagnosticsWithinMs = 3000
const sampleMs = 1000

export class SystemMonitor {
  readonly #context: HostContext
  readonly #memory: RememberedSettings<Memory>
  readonly #reserveFile: string
  readonly #cpu = new CpuLoad()
  readonly #load: Gauge
  #declared: MonitorSettings | undefined
  #settings = monitorSettings()
  #states: Map<string, Hysteresis>
  #reserveIsDue = true

  constructor(context: HostContext, memory: RememberedSettings<Memory>) {
    this.#context = context
    this.#memory = memory
    this.#reserveFile = reserveFileOf(context.options.dataDir)
    this.#states = new Map(memory.atStart?.fired.map((name) => [name, new Hysteresis(true)]))
    this.#load = new Gauge({
      name: 'edgewright_monitor_load_percent',
      help: 'The load that a threshold of the system monitor watches',
      labelNames: ['threshold'],
      registers: [context.metrics],
    })
    this.#adopt(memory.atStart?.declared)
  }

  /** Without settings, the built-in ones apply. A threshold that keeps its name keeps its state. */
  async configure(declared: MonitorSettings | undefined): Promise<void> {
    this.#adopt(declared)
    await this.#remember()
  }

  async run(signal: AbortSignal): Promise<void> {
    for (;;) {
      await delay(sampleMs, undefined, { ref: false })
      if (signal.aborted) return
      await this.#step().catch((error: unknown) => this.#context.log.warn({ err: error }, 'the system monitor failed'))
    }
  }

  #adopt(declared: MonitorSettings | undefined): void {
    this.#declared = declared
    this.#settings = declared ?? monitorSettings()
    this.#states = new Map(
      this.#settings.thresholds.map(({ name }) => [name, this.#states.get(name) ?? new Hysteresis()]),
    )
    this.#reserveIsDue = true
    this.#load.reset()
    this.#publish()
  }

  get #exceeded(): Threshold[] {
    return this.#settings.thresholds.filter(({ name }) => this.#states.get(name)?.exceeded)
  }

  #isWatchdog({ reaction }: Threshold): boolean {
    return reaction === 'Watchdog' || (reaction === 'BuiltInWatchdog' && !this.#context.options.embedded)
  }

  #publish(): void {
    this.#context.setFacts('system-monitor', { conditions: pressureConditions(this.#exceeded) })
  }

  #remember(): Promise<void> {
    const fired = this.#exceeded.filter((each) => this.#isWatchdog(each)).map(({ name }) => name)
    return this.#memory.save({ declared: this.#declared, fired })
  }

  #notify(name: string, severity: Severity, message: string, payload?: Record<string, unknown>): void {
    const sender = 'System Monitoring'
    this.#context.notify({ name: `Arp.System.Monitoring.${name}`, sender, severity, message, payload })
  }

  async #measure(): Promise<Loads> {
    const realTime = this.#settings.thresholds.filter(({ gauge }) => gauge.of === 'Cpu' && gauge.priolevel > 0)
    const cores = await this.#cpu.sample(Math.min(...realTime.map(({ lowerThresh }) => lowerThresh)))
    const { used, capacity } = await fileSystemBytes(this.#context.options.dataDir)
    return { cores, ram: ramLoad(), fileSystem: (100 * used) / capacity }
  }

  async #step(): Promise<void> {
    const loads = await this.#measure()
    const now = performance.now()
    const changed = this.#settings.thresholds.filter((threshold) => {
      const load = loadOf(threshold.gauge, loads)
      if (load !== undefined) this.#load.set({ threshold: threshold.name }, load)
      return this.#states.get(threshold.name)?.update(threshold, load ?? 0, now)
    })
    if (changed.length > 0) await this.#react(changed, loads)

    const diskIsShort = this.#exceeded.some(({ gauge }) => gauge.of === 'OFs')
    if (!this.#reserveIsDue || diskIsShort || this.#context.options.embedded) return
    this.#reserveIsDue = false
    const outcome = await keepReserve(this.#reserveFile, this.#settings)
    if (outcome) this.#notify('ReserveFile', 'Info', outcome)
  }

  async #react(changed: Threshold[], loads: Loads): Promise<void> {
    this.#publish()
    const risen = changed.filter((each) => this.#exceeded.includes(each))
    const watchdogs = risen.filter((each) => this.#isWatchdog(each))
    for (const threshold of changed) {
      const { name, gauge, lowerThresh } = threshold
      const payload = { threshold: name, load: Math.round(loadOf(gauge, loads) ?? 0) }
      if (watchdogs.includes(threshold)) {
        this.#notify('Watchdog', 'Fatal', `${describeExcess(threshold)}; the runtime restarts`, payload)
      } else if (risen.includes(threshold)) this.#notify('Exceeded', 'Warning', describeExcess(threshold), payload)
      else this.#notify('Recovered', 'Info', `${name}: ${describeGauge(gauge)} fell below ${lowerThresh} %`, payload)
    }
    if (watchdogs.some(({ gauge }) => gauge.of === 'OFs')) await this.#releaseReserve()
    if (changed.some((each) => this.#isWatchdog(each))) await this.#remember()
    // A process that is starved may never answer, and must not hold up its own restart.
    await Promise.race([this.#collect(risen, loads), delay(diagnosticsWithinMs, undefined, { ref: false })])
    if (watchdogs.length > 0) await this.#restart(watchdogs.map(describeExcess).join('; '))
  }

  async #collect(risen: Threshold[], loads: Loads): Promise<void> {
    for (const threshold of risen) {
      await collectDiagnostics(this.#context, threshold, loads).catch((error: unknown) =>
        this.#context.log.warn({ err: error }, 'a diagnostic folder cannot be written'),
      )
    }
  }

  /** It stays away until the next start or change of settings, so that there is room to look into the cause. */
  async #releaseReserve(): Promise<void> {
    this.#reserveIsDue = false
    await rm(this.#reserveFile).then(
      () => this.#notify('ReserveFile', 'Warning', 'The reserve file was removed, since the file system is full'),
      () => undefined,
    )
  }

  async #restart(cause: string): Promise<void> {
    await haltPlc(this.#context, cause)
    if (this.#settings.reboot && !this.#context.options.embedded) {
      try {
        return await rebootHost()
      } catch (error) {
        this.#notify('RebootFailed', 'Error', `The host cannot be rebooted: ${errorMessage(error)}`)
      }
    }
    await restartRuntime(this.#context)
  }
}

export const systemMonitor: Feature<SystemMonitor> = async (context) => {
  const folder = join(context.options.dataDir, 'monitor')
  const monitor = new SystemMonitor(context, await rememberedSettings(join(folder, 'state.json'), context.log))
  const closing = new AbortController()
  context.onClose(() => closing.abort())
  void monitor.run(closing.signal)
  return monitor
}
