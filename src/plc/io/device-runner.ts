import { Backoff, pause } from '../../protocol/backoff.ts'
import type { DeviceDefinition, PortDefinition } from '../../protocol/parts/control.ts'
import { type IoSettings, qualityPort } from '../../protocol/parts/io-device.ts'
import { sizeOf } from '../../protocol/ports/types.ts'
import { bytesOf, readValue, writeValue } from '../../protocol/ports/values.ts'
import { errorMessage } from '../../resources/error-message.ts'
import type { DevicePorts } from '../plc.ts'
import { fitted, storeValue } from './channel-bytes.ts'
import type { IoDriver, IoLink, RawValues } from './io-driver.ts'

const drivers = {
  modbusClient: () => import('./modbus-client.ts'),
  modbusServer: () => import('./modbus-server.ts'),
  processImage: () => import('./process-image.ts'),
} satisfies Partial<Record<keyof IoSettings, () => Promise<{ default: IoDriver }>>>

/** Exchanges one device's values at its own pace, on the main thread, and connects again whenever it must. */
export class DeviceRunner {
  readonly definition: DeviceDefinition<IoSettings>
  ports: DevicePorts
  readonly #listenAddress: string
  readonly #onProblem: (problem: string | undefined) => void
  readonly #byName: Map<string, PortDefinition>
  readonly #stopping = new AbortController()
  readonly #running: Promise<void>
  #endsSafely = true
  #waking = new AbortController()

  /** It begins once `predecessor` has let go of the device. */
  constructor(
    definition: DeviceDefinition<IoSettings>,
    ports: DevicePorts,
    options: { listenAddress: string; predecessor?: Promise<void>; onProblem: (problem: string | undefined) => void },
  ) {
    this.definition = definition
    this.ports = ports
    this.#listenAddress = options.listenAddress
    // Once it is stopped, the status belongs to its successor.
    this.#onProblem = (problem) => (this.#stopping.signal.aborted ? undefined : options.onProblem(problem))
    this.#byName = new Map(definition.ports.map((port) => [port.name, port]))
    this.#running = Promise.resolve(options.predecessor).then(() => this.#run())
  }

  /** Unless another runner takes over, the field gets the safe values first. */
  stop(isReplaced: boolean): Promise<void> {
    this.#endsSafely = !isReplaced
    this.#stopping.abort()
    this.hurry()
    return this.#running
  }

  /** Exchanges at once, however long `pollInterval` is. */
  hurry(): void {
    this.#waking.abort()
  }

  async #rest(ms: number): Promise<void> {
    await pause(ms, this.#waking.signal)
    if (this.#waking.signal.aborted) this.#waking = new AbortController()
  }

  async #run(): Promise<void> {
    const { settings } = this.definition
    const { signal } = this.#stopping
    const load = Object.entries(drivers).find(([key]) => settings[key as keyof typeof drivers])?.[1]
    const backoff = new Backoff(100, 2000)
    // A simulated device has no link; only its outputs are kept up to date.
    for (; !load && !signal.aborted; await this.#rest(settings.pollMs)) this.ports.outputs()
    while (load && !signal.aborted) {
      let link: IoLink | undefined
      try {
        link = await (
          await load()
        ).default({
          settings,
          listenAddress: this.#listenAddress,
          inputs: this.#rawValues(this.ports.outputs(), false),
        })
        await this.#exchangeUntilStopped(link, backoff)
        if (this.#endsSafely) await link.exchange(this.#rawValues(this.#safeBlock(), true))
      } catch (error) {
        this.#lose(errorMessage(error instanceof Error ? error : (error as { message?: string }).message))
      } finally {
        link?.close()
      }
      await backoff.wait(signal)
    }
  }

  async #exchangeUntilStopped(link: IoLink, backoff: Backoff): Promise<void> {
    const { signal } = this.#stopping
    const { pollMs } = this.definition.settings
    for (let due = performance.now(); !signal.aborted; await this.#rest(due - performance.now())) {
      const inputs = await link.exchange(this.#rawValues(this.ports.outputs(), true))
      const staleness = link.staleness?.()
      if (staleness) this.#lose(staleness)
      else this.#accept(inputs)
      backoff.reset()
      const now = performance.now()
      due = Math.max(Math.min(due, now) + pollMs, now + 1)
    }
  }

  #portOf({ name }: { name: string }): PortDefinition {
    return this.#byName.get(name) as PortDefinition
  }

  #safeBlock(): DataView {
    const block = new DataView(new ArrayBuffer(this.definition.size))
    for (const { type, offset, safeValue } of this.definition.ports)
      if (safeValue !== undefined) writeValue(type, block, offset, safeValue)
    return block
  }

  #rawValues(block: DataView, ofOutputs: boolean): RawValues {
    const channels = this.definition.settings.channels.filter(({ isOutput }) => isOutput === ofOutputs)
    return new Map(
      channels.map((channel) => {
        const { type, offset } = this.#portOf(channel)
        const [value, { scaling }] = [readValue(type, block, offset), channel]
        return [channel, scaling ? fitted(channel.raw, (Number(value) - scaling.offset) / scaling.scale) : value]
      }),
    )
  }

  #accept(inputs: RawValues): void {
    this.ports.setInputs((block) => {
      for (const [channel, raw] of inputs) {
        const [{ type, offset }, { scaling }] = [this.#portOf(channel), channel]
        storeValue(type, block, offset, scaling ? fitted(type, Number(raw) * scaling.scale + scaling.offset) : raw)
      }
      block.setUint8(this.#portOf({ name: qualityPort }).offset, 1)
    })
    this.#onProblem(undefined)
  }

  #lose(cause: string): void {
    const { ports, settings } = this.definition
    this.ports.setInputs((block) => {
      const zeroed = ports.filter(
        ({ name, direction }) => name === qualityPort || (direction === 'out' && settings.onLinkLoss === 'zero'),
      )
      for (const { type, offset } of zeroed) bytesOf(block, offset, sizeOf(type)).fill(0)
    })
    this.#onProblem(cause)
  }
}
