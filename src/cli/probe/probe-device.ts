import { driverOf } from '../../field/device-driver.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { channelProbes } from './channel-probes.ts'
import { DeviceVisit } from './device-visit.ts'
import type { Device } from './link-devices.ts'
import type { DeviceReport } from './report.ts'

export interface ProbeOptions {
  /** In milliseconds. It replaces the device's own. */
  timeout?: number
  listen?: string
  browse?: boolean
  from?: string
  limit: number
}

export type Findings = Omit<DeviceReport, 'name' | 'namespace'>

const announceAfterMs = 1500
/** Browsing takes many requests, of which each may take the device's timeout. */
const leastBrowseMs = 60_000

/** Why a device is not even connected to, if so. */
function obstacle({ settings }: Device, options: ProbeOptions): Pick<Findings, 'problem' | 'skipped'> | undefined {
  const { driver } = driverOf(settings) ?? {}
  if (!driver?.endpoint) return { skipped: 'it is simulated, so there is nothing to read' }
  if (options.browse && !settings.opcUaClient) return { skipped: 'only an OPC UA server can be browsed' }
  if (driver.writesAllOutputs)
    return {
      problem:
        'each exchange with it carries all outputs, and probe never writes; run it on a node and use "edgewright watch"',
    }
  if (driver.isServer && options.listen === undefined)
    return { skipped: 'it is a server; to see what its clients send, add --listen with an address of this machine' }
  return undefined
}

/** Rejects with the signal's reason, and leaves the work behind. */
function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const stop = (): void => reject(signal.reason as Error)
    signal.addEventListener('abort', stop)
    if (signal.aborted) stop()
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', stop))
  })
}

async function browse(visit: DeviceVisit, options: ProbeOptions, timeoutMs: number): Promise<Findings['browsed']> {
  const late = AbortSignal.timeout(Math.ceil(Math.max(timeoutMs, leastBrowseMs)))
  return unlessAborted(visit.browse({ from: options.from, limit: options.limit }), late).catch((error: unknown) => {
    throw late.aborted ? new Error('browsing took too long; lower --limit, or raise --timeout') : error
  })
}

/** Reads or browses one device. When `signal` aborts, it answers what it has so far. */
export async function probeDevice(
  device: Device,
  options: ProbeOptions,
  events: { signal: AbortSignal; onWaiting: (timeoutMs: number) => void },
): Promise<Findings> {
  const findings: Findings = { driver: driverOf(device.settings)?.key, channels: [], frames: [], omittedFrames: 0 }
  const reason = obstacle(device, options)
  if (reason) return { ...findings, ...reason }

  const timeoutMs = options.timeout ?? device.settings.timeoutMs
  const visit = new DeviceVisit({ ...device.settings, timeoutMs }, options.listen ?? '127.0.0.1')
  const probes = options.browse ? [] : channelProbes(device)
  async function work(): Promise<void> {
    if (probes.length === 0) findings.browsed = await browse(visit, options, timeoutMs)
    if (!findings.browsed) await visit.read(probes.flatMap((probe) => probe.reads))
  }
  const announcement = setTimeout(() => events.onWaiting(timeoutMs), announceAfterMs)
  try {
    await unlessAborted(work(), events.signal)
  } catch (error) {
    findings.problem = errorMessage(error)
  }
  clearTimeout(announcement)
  const whyMissing = findings.problem ? 'not read' : 'no value arrived in time; to wait longer, raise --timeout'
  findings.channels = probes.map((probe) => probe.report(visit.readings, whyMissing))
  await visit.end()
  return { ...findings, frames: visit.frames, omittedFrames: visit.omittedFrames }
}
