import { toJson } from '../../ports/json-text.ts'
import { grants } from '../../ports/port-directory.ts'
import { PortError } from '../../ports/port-error.ts'
import type { PublisherContent } from '../../protocol/parts/mqtt-publisher.ts'
import type { Assignment } from '../../protocol/services/plc.ts'
import { CodedError } from '../../resources/coded-error.ts'
import type { Handlers } from '../../rpc/service.ts'
import type { DriverContext } from '../../runtime/driver.ts'
import type { Plc } from '../plc.ts'
import type { AlarmFeed } from './alarm-feed.ts'
import type { PortSampler } from './port-sampler.ts'
import type { publisherHostService } from './thread-services.ts'

/** What the PLC's main thread keeps of one publisher. */
export interface Served {
  content: PublisherContent
  sampler: PortSampler
  alarms: AlarmFeed | undefined
}

/** The PLC's side of the publishers' thread. It alone decides what a command may write. */
export function hostHandlers(
  context: DriverContext,
  plc: Plc,
  served: ReadonlyMap<string, Served>,
): Handlers<typeof publisherHostService.methods> {
  function find(part: string): Served {
    const found = served.get(part)
    if (!found) throw new CodedError('NotFound', `MqttPublisher/${part} is removed`)
    return found
  }

  function feedOf(part: string): AlarmFeed {
    const { alarms } = find(part)
    if (!alarms) throw new CodedError('NotFound', `MqttPublisher/${part} publishes no alarms`)
    return alarms
  }

  function record(action: string, severity: 'Info' | 'Warning', part: string, text: string): void {
    const user = `MqttPublisher/${part}`
    const message = `${user}: ${text}`.slice(0, 1000)
    context.notify({ name: `Security.Arp.Plc.${action}`, sender: 'PLC', severity, message, payload: { user } })
  }

  function grantedPath(part: string, { path }: Assignment): string {
    // A port that is not listed is not told apart from one that is not there.
    const ref = plc.project?.directory.find(path)
    if (ref && grants(find(part).content.writable, ref)) return ref.path
    throw new PortError('Forbidden', `"${path.slice(0, 200)}" is no port that spec.writable lists`)
  }

  return {
    sample: ({ part, knownCatalog }) => find(part).sampler.take(knownCatalog),
    alarms: ({ part }) => feedOf(part).restart(),
    alarmChanges: ({ part }, { signal }) => feedOf(part).next(signal),
    async write({ part, values }) {
      // An online change may hold the PLC's turn for long, and the right may be taken away meanwhile.
      await plc.controller.inTurn(() => undefined)
      const paths = values.map((value) => grantedPath(part, value))
      await plc.write(values)
      record('Write', 'Info', part, `Write ${toJson(values).slice(1, -1)}`)
      return paths
    },
    noteRefusal: ({ part, cause }) => record('WriteRefused', 'Warning', part, `a command is refused: ${cause}`),
    report: ({ part, findings }) => (served.has(part) ? context.setFindings(part, findings) : undefined),
  }
}
