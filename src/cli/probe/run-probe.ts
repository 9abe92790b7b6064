import { readProject } from '../../project/project.ts'
import { formatDuration } from '../../resources/duration.ts'
import { printDiagnostics } from '../diagnostics.ts'
import { type OutputOptions, printData } from '../output.ts'
import { inertText } from './inert-text.ts'
import { chooseDevices, generalWarnings, linkAlone } from './link-devices.ts'
import { type Findings, probeDevice, type ProbeOptions } from './probe-device.ts'
import { reportData } from './report-data.ts'
import { reportText } from './report-text.ts'
import { type DeviceReport, hasFailed } from './report.ts'

export interface RunOptions extends ProbeOptions, OutputOptions {
  namespace: string
  device?: string[]
}

const unlinked: Findings = { problem: 'its manifest has mistakes', channels: [], frames: [], omittedFrames: 0 }

/** Takes the devices in turn, since they may share a line or a gateway. Answers whether all went well. */
export async function runProbe(paths: readonly string[], options: RunOptions): Promise<boolean> {
  const project = await readProject(paths, { namespace: options.namespace })
  printDiagnostics({ diagnostics: generalWarnings(project) })
  const chosen = chooseDevices(project, options.device)
  const interruption = new AbortController()
  const { signal } = interruption
  for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => interruption.abort(new Error('interrupted')))

  const reports: DeviceReport[] = []
  for (const declared of chosen) {
    if (signal.aborted) break
    const { name, namespace } = declared.object.metadata
    const { device, diagnostics } = await linkAlone(project, declared)
    printDiagnostics({ diagnostics })
    const onWaiting = (timeoutMs: number): void =>
      console.error(
        `Waiting for IoDevice/${name}, whose timeout is ${formatDuration(timeoutMs)}. Ctrl-C shows what has arrived.`,
      )
    const report = {
      name,
      namespace,
      ...(device ? await probeDevice(device, options, { signal, onWaiting }) : unlinked),
    }
    if (!options.output) console.log((reports.length > 0 ? '\n' : '') + reportText(report))
    reports.push(report)
  }

  const data = { ok: !signal.aborted && !reports.some(hasFailed), devices: reports.map(reportData) }
  // JSON leaves some control characters as they are.
  if (options.output === 'json') console.log(JSON.stringify(data, undefined, 2).split('\n').map(inertText).join('\n'))
  else if (options.output) printData(data, options.output)
  return data.ok
}
