import {
  builtIn,
  diagnosticSetsOf,
  monitorSettings,
  type CpuEntry,
  type MemEntry,
} from '../../protocol/parts/monitor-defaults.ts'
import { systemMonitorPart, type MonitorSettings } from '../../protocol/parts/system-monitor.ts'
import { refOf } from '../../resources/resource.ts'
import { thisNode, type Field, type PartLinker } from '../part-linker.ts'

const lists = ['cpuLoad', 'memLoad'] as const

function checkEntry(entry: CpuEntry | MemEntry, list: (typeof lists)[number], field: Field, sets: string[]): void {
  const home = lists.find((each) => builtIn[each].some(({ name }) => name === entry.name)) ?? list
  if (home !== list) return field.at('name').error('Invalid', `${entry.name} is built in; move it to ${home}`)
  const upper = entry.upperThresh ?? builtIn[list].find(({ name }) => name === entry.name)?.upperThresh
  if (upper === undefined) {
    const names = builtIn[list].map(({ name }) => name).join(', ')
    field.error('Invalid', `a new threshold needs upperThresh; the built-in ones are ${names}`)
  } else if ((entry.lowerThresh ?? 0) > upper) {
    field.at('lowerThresh').error('Invalid', `must not be above upperThresh, which is ${upper}`)
  }
  if (entry.diagSetName !== undefined && !sets.includes(entry.diagSetName)) {
    field.at('diagSetName').error('ReferenceNotFound', `there is no such diagnostic set; there are ${sets.join(', ')}`)
  }
}

/** All SystemMonitors of a node are one part. A node without any runs the built-in settings. */
const link: PartLinker<MonitorSettings> = (context) => {
  const monitors = context.all('SystemMonitor')
  const reboot = context.nodeSpec.rebootOnWatchdog
  if (monitors.length === 0 && !reboot) return []

  const specs = monitors.map(({ spec }) => spec)
  const sets = [...diagnosticSetsOf(specs).keys()]
  const owners = new Map<string, string>()
  for (const monitor of monitors) {
    const field = context.specField(monitor)
    const claim = (what: string, place: Field): void => {
      const owner = owners.get(what)
      if (owner) place.error('Duplicate', `SystemMonitor/${owner} sets ${what} already; keep one of the two`)
      else owners.set(what, monitor.metadata.name)
    }
    for (const list of lists) {
      monitor.spec[list]?.forEach((entry, index) => {
        claim(`the threshold ${entry.name}`, field.at(list, index, 'name'))
        checkEntry(entry, list, field.at(list, index), sets)
      })
    }
    monitor.spec.diagnosticSets?.forEach(({ name }, index) =>
      claim(`the diagnostic set ${name}`, field.at('diagnosticSets', index, 'name')),
    )
    if (monitor.spec.reserveFileSizeInPercent !== undefined) claim('the reserve', field.at('reserveFileSizeInPercent'))
  }
  const sources = [...monitors.map(refOf), ...(reboot ? [thisNode] : [])]
  return [{ type: systemMonitorPart, name: 'node', sources, content: monitorSettings(specs, reboot) }]
}

export default link
