import { isDeepStrictEqual } from 'node:util'
import { shortName } from '../../ports/layout.ts'
import { grants } from '../../ports/port-directory.ts'
import { flawOf } from '../../ports/quality.ts'
import { formatType } from '../../ports/types.ts'
import type { Grants } from '../../protocol/parts/sandbox-code.ts'
import { plcService } from '../../protocol/services/plc.ts'
import type { Client } from '../../rpc/service.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { AppVariables, type PointReading, type VariablePoint } from './hook-variables.ts'
import { type HookPoint, uuidOf } from './point-query.ts'

const historyLength = 1000

/** The points that one App can see, and their values: the ports within its `plcAccess`, and all hooks' variables. */
export class PointSource {
  readonly #plc: Client<typeof plcService.methods>
  readonly #access: NonNullable<Grants['plcAccess']>
  readonly #own: AppVariables
  readonly #everyVariable: () => VariablePoint[]
  readonly #history = new Map<string, PointReading[]>()
  #ports = { hash: '', points: new Map<string, HookPoint>() }

  constructor(
    context: HostContext,
    { plcAccess = {} }: Grants,
    own: AppVariables,
    everyVariable: () => VariablePoint[],
  ) {
    this.#plc = context.client(plcService)
    this.#access = plcAccess
    this.#own = own
    this.#everyVariable = everyVariable
  }

  async all(): Promise<HookPoint[]> {
    const { read = [] } = this.#access
    const { projectHash = '' } = read.length > 0 ? await this.#plc.status(undefined) : {}
    if (projectHash !== this.#ports.hash) {
      const ports = (await this.#plc.describe(undefined))?.ports ?? []
      const points = ports
        .filter((port) => port.instance && grants(read, { ...port, path: port.name, port }))
        .map(({ name: path, instance, type, direction, task = '', description }): HookPoint => {
          const attrs = {
            path,
            instance: shortName(instance),
            port: path.slice(instance.length + 1),
            type: formatType(type),
            direction,
            task,
          }
          return { uuid: uuidOf(path), name: shortName(path), description, layer: 'plc', attrs }
        })
      this.#ports = { hash: projectHash, points: new Map(points.map((point) => [point.uuid, point])) }
    }
    return [...this.#ports.points.values(), ...this.#everyVariable().map(({ latest: _latest, ...point }) => point)]
  }

  /** Each reading has the time at which the value was first seen. */
  async read(uuids: readonly string[]): Promise<(PointReading | undefined)[]> {
    const ports = uuids.flatMap((uuid) => this.#ports.points.get(uuid) ?? [])
    const readings =
      ports.length > 0
        ? await this.#plc.readWithQuality({
            paths: ports.map(({ attrs }) => attrs.path ?? ''),
            within: this.#access.read,
          })
        : []
    const now = new Map<string, PointReading | undefined>(
      this.#everyVariable().map(({ uuid, latest }) => [uuid, latest]),
    )
    readings.forEach(({ value, quality }, index) =>
      now.set(ports[index]?.uuid ?? '', { ts: Date.now(), value, quality: flawOf(quality)?.grade }),
    )
    return uuids.map((uuid) => {
      const [reading, history] = [now.get(uuid), this.history(uuid)]
      const last = history.at(-1)
      if (reading && !isDeepStrictEqual(last?.value, reading.value))
        this.#history.set(uuid, [...history.slice(1 - historyLength), reading])
      // A new reading would count as a change, and run the hooks that wait for data.
      else if (reading && last) last.quality = reading.quality
      return this.history(uuid).at(-1)
    })
  }

  /** The changes that were seen, oldest first. */
  history(uuid: string): PointReading[] {
    return this.#history.get(uuid) ?? []
  }

  async write(uuid: string, value: unknown): Promise<void> {
    const [variable, port] = [this.#own.points.get(uuid), this.#ports.points.get(uuid)]
    if (variable) return this.#own.write(variable, value)
    if (!port) throw new Error("a hook writes ports, and its own App's variables")
    await this.#plc.write({ values: [{ path: port.attrs.path ?? '', value }], within: this.#access.write ?? [] })
  }
}
