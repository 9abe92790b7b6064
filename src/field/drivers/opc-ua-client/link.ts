import type { Value } from '../../../ports/values.ts'
import { type IoAnswer, type IoContext, type IoLink, type IoRequest, type OpenLink, Refusal } from '../../io-link.ts'
import type { Terminal } from '../../terminals.ts'
import type { ClientSettings } from './driver.ts'
import { type Seat, takeSeat } from './shared-thread.ts'
import type { Pace, Point, Reading } from './thread-service.ts'

/** Each request gets the device's `timeout`, so a slow server must not be given all outputs in one. */
const writesPerRequest = 250

const pointOf = ({ key, area = '', raw }: Terminal): Point => ({ key, nodeId: area, type: raw })

function paceOf({ settings }: IoContext): Pace {
  const { pollMs, timeoutMs } = settings()
  return { pollMs, timeoutMs }
}

/** A session with one server. The work is done in the shared thread, and only changes come back from it. */
class OpcUaLink implements IoLink {
  readonly #context: IoContext
  readonly #seat: Seat
  readonly #outputs = new Map<string, Value>()
  #readings = new Map<string, Reading | undefined>()

  constructor(context: IoContext, seat: Seat) {
    this.#context = context
    this.#seat = seat
  }

  declare(outputs: readonly Terminal[], inputs: readonly Terminal[]): void {
    const { link, thread } = this.#seat
    this.#readings = new Map(inputs.map(({ key }) => [key, this.#readings.get(key)]))
    const outputKeys = outputs.map(({ key }) => key)
    // If the link is lost, the next request says so.
    thread
      .declare({ link, inputs: inputs.map(pointOf), outputKeys, pace: paceOf(this.#context) })
      .catch(() => undefined)
  }

  setOutputs(values: Iterable<readonly [Terminal, Value]>): void {
    for (const [{ key }, value] of values) this.#outputs.set(key, value)
  }

  requestsFor(writes: readonly Terminal[], reads: readonly Terminal[]): IoRequest[] {
    const requests: IoRequest[] = []
    for (let from = 0; from < writes.length; from += writesPerRequest)
      requests.push({ writes: writes.slice(from, from + writesPerRequest), reads: [] })
    return reads.length > 0 ? [...requests, { writes: [], reads }] : requests
  }

  apart(writes: readonly Terminal[]): Terminal[][] {
    return writes.map((each) => [each])
  }

  async perform({ writes, reads }: IoRequest): Promise<IoAnswer> {
    if (writes.length === 0) return this.#read(reads)
    const unwritten = await this.#write(writes)
    return reads.length === 0 ? { values: new Map(), unwritten } : { ...(await this.#read(reads)), unwritten }
  }

  browse(options: { from?: string; limit: number }): ReturnType<NonNullable<IoLink['browse']>> {
    return this.#seat.thread.browse({ link: this.#seat.link, ...options })
  }

  close(): Promise<void> {
    return this.#seat.leave()
  }

  async #write(writes: readonly Terminal[]): Promise<Map<string, string>> {
    const { link, thread } = this.#seat
    const outputs = writes.map((each) => ({ ...pointOf(each), value: this.#outputs.get(each.key) ?? each.resting }))
    const outcome = await thread.write({ link, outputs })
    if ('refusal' in outcome) throw new Refusal(outcome.refusal)
    return outcome.unwritten
  }

  async #read(reads: readonly Terminal[]): Promise<IoAnswer> {
    const { link, thread } = this.#seat
    for (const [key, reading] of await thread.changes({ link }))
      if (this.#readings.has(key)) this.#readings.set(key, reading)
    const [values, unread] = [new Map<string, Value>(), new Map<string, string>()]
    for (const { key } of reads) {
      const reading = this.#readings.get(key)
      if (reading && 'value' in reading) values.set(key, reading.value)
      else if (reading) unread.set(key, reading.cause)
    }
    return { values, unread }
  }
}

const openLink: OpenLink = async (context) => {
  const { dataDir, signal, trace } = context
  const { opcUaClient, credentials = {} } = context.settings()
  const seat = takeSeat(trace)
  const options = { settings: opcUaClient as ClientSettings, credentials, dataDir, pace: paceOf(context) }
  try {
    await seat.thread.open({ link: seat.link, isTraced: trace !== undefined, ...options }, { signal })
    return new OpcUaLink(context, seat)
  } catch (error) {
    void seat.leave()
    throw error
  }
}

export default openLink
