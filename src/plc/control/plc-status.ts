import { describeFailures } from '../../field/failure-text.ts'
import type { DeviceDefinition } from '../../ports/control-project.ts'
import { fullName, shortName } from '../../ports/layout.ts'
import { describeDifference, type Difference } from '../../ports/variables/differences.ts'
import type { IoSettings } from '../../protocol/parts/io-device.ts'
import type { Finding, NodeCondition } from '../../protocol/report.ts'
import type { PlcState, PlcStatus } from '../../protocol/services/plc.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import type { LoadedProject } from '../data-space/data-space.ts'
import { deviceFindings } from '../field/device-findings.ts'
import { Plc } from '../plc.ts'
import { allowedCores, hasSwap, schedule } from '../tasks/linux.ts'
import { Controller } from './controller.ts'
import { describeFault } from './fault-text.ts'
import { restartsLeft } from './restarts-left.ts'

const stateCodes: Record<PlcState, number> = { Empty: 1, Stopped: 2, Faulted: 2, Running: 3 }
const maxListedInStatus = 50
const maxNamedInMessage = 5

function realTimeCondition({ settings, realTime: { granted: realTime } }: Controller): NodeCondition[] {
  const condition = (reason: string, message: string): NodeCondition[] => [
    { type: 'RealTime', status: reason === 'Scheduled' ? 'True' : 'False', reason, message },
  ]
  if (!settings.realTime) return condition('Disabled', 'spec.plc.realTime is false')
  // Without a task to try it on, this thread stands in for a moment.
  const priority = realTime?.priority ?? (schedule(0, 'fifo', 1) && schedule(0, 'normal'))
  if (!priority)
    return condition(
      'NotPermitted',
      'tasks run at normal priority; give the agent CAP_SYS_NICE, or an rtprio limit of 82',
    )
  if (realTime?.memory === false)
    return condition('MemoryNotLocked', 'memory may be paged out; give the agent CAP_IPC_LOCK, or an unlimited memlock')
  if (hasSwap())
    return condition('MemoryNotLocked', "the programs' heap cannot be locked, and this node has swap; turn it off")
  return condition('Scheduled', 'tasks run under SCHED_FIFO with locked memory')
}

/** It is on the node, since the IoDevice of a removed output may be gone too. */
function undeliveredCondition({ undelivered }: PlcStatus): NodeCondition[] {
  if (!undelivered) return []
  const remedy = undelivered.some(({ removed }) => removed)
    ? '; for a device that is gone, run "edgewright plc give-up"'
    : ''
  const message = `the safe value has not reached ${describeFailures(undelivered)}. The node keeps trying${remedy}`
  return [{ type: 'OutputsUnsafe', status: 'True', reason: 'SafeValueNotDelivered', message }]
}

function remedyFor(controller: Controller): string {
  const left = restartsLeft(controller)
  if (left > 0) return `it restarts by itself (${left} of spec.plc.restartAfterFault.maxAttempts left)`
  return controller.fault?.task ? 'correct it, or run "edgewright plc start"' : '"edgewright plc start" starts it again'
}

/** One for each Program or IoDevice. */
function differenceFindings({ definition }: LoadedProject, differences: readonly Difference[]): Finding[] {
  if (differences.length === 0) return []
  const owners = new Map<string, string>([
    ...definition.tasks.flatMap(({ instances }) =>
      instances.map(({ name, program }) => [name, `Program/${program}`] as const),
    ),
    ...definition.devices.map(({ name, resource }) => [name, `IoDevice/${resource}`] as const),
  ])
  const ownerOf = ({ path }: Difference): string => owners.get(/^[^/]*\/[^.]*/.exec(fullName(path))?.[0] ?? '') ?? ''
  return Array.from(Map.groupBy(differences, ownerOf), ([owner, each]): Finding => {
    const [kind = '', name = ''] = owner.split('/')
    const named = each.slice(0, maxNamedInMessage).map(describeDifference).join('; ')
    const more = each.length > maxNamedInMessage ? `; "edgewright plc status" lists all ${each.length}` : ''
    const message = `${named}${more}; "edgewright plc take-initial" takes Git's`
    return { severity: 'warning', reason: 'DiffersFromGit', message, resource: { kind, name } }
  }).slice(0, maxListedInStatus)
}

/** What the resources of the project are told. */
export function projectFindings({ controller, project, differences }: Plc): Finding[] {
  const { state, fault, retained, latch, field, isStarting } = controller
  const reports = new Map(field.report.devices.map((report) => [report.name, report]))
  const devices = (project?.definition.devices ?? []) as DeviceDefinition<IoSettings>[]
  const found = devices.flatMap((device) => deviceFindings(device, reports.get(device.name)))
  if (fault)
    found.unshift({
      severity: 'error',
      reason: fault.reason,
      permanent: restartsLeft(controller) === 0,
      message: `the PLC stopped${fault.task ? ' in' : ':'} ${describeFault(fault)}; ${remedyFor(controller)}`,
    })
  if (isStarting && field.report.awaited.length > 0) {
    const message = `the tasks wait for the first inputs of ${field.report.awaited.join(', ')}, at most for its spec.timeout`
    found.push({ severity: 'error', reason: 'WaitingForInputs', message })
  }
  if (latch.problem) {
    const message = `the state of the PLC cannot be stored (${latch.problem}); a restart of the node may not keep it`
    found.push({ severity: 'warning', reason: 'LatchFailed', message })
  }
  if (retained.problem)
    found.push({ severity: retained.wasLost ? 'warning' : 'error', reason: 'RetainFailed', message: retained.problem })
  if (project) found.push(...differenceFindings(project, differences.reported))
  if (state === 'Stopped' && !isStarting) {
    const why = latch.stop === 'unknown' ? ', and the record of why cannot be read' : ''
    found.push({
      severity: 'warning',
      reason: 'PlcStopped',
      message: `the PLC is stopped${why}; "edgewright plc start" starts it`,
    })
  }
  const cores = allowedCores().length
  for (const { esm, resource } of project?.definition.tasks.filter((task) => task.esm > cores) ?? []) {
    const message = `spec.esm: the node has ${cores} cores, so ESM ${esm} shares one; lower it`
    found.push({ severity: 'warning', reason: 'CoreMissing', message, resource: { kind: 'Task', name: resource } })
  }
  return found
}

/** Keeps the EdgeNode's status up to date, and sends the runtime's notifications. */
export function reportStatus(plc: Plc, context: HostContext): void {
  let last: PlcStatus = { state: 'Empty', forced: [] }
  function report(): void {
    const status = plc.status(plc.differences.reported)
    const { state, fault, forced, waitingFor } = status
    const undelivered = status.undelivered?.slice(0, maxListedInStatus)
    const differences = status.differences?.slice(0, maxListedInStatus)
    const forcedPorts =
      forced.length > 0 ? forced.slice(0, maxListedInStatus).map(({ path }) => shortName(path)) : undefined
    context.setFacts('plc', {
      status: { plc: { state, fault, forcedPorts, waitingFor, undelivered, differences } },
      conditions: [...realTimeCondition(plc.controller), ...undeliveredCondition(status)],
    })
    if (fault && fault !== last.fault) {
      context.notify({
        name: `Arp.Plc.Esm.${fault.reason}`,
        sender: 'Esm',
        severity: 'Error',
        message: describeFault(fault),
        payload: { ...fault },
      })
    }
    if (state !== last.state) {
      const payload = { oldState: stateCodes[last.state], newState: stateCodes[state] }
      context.notify({
        name: 'Arp.Plc.Domain.PlcManager.StateChanged',
        sender: 'PLC',
        severity: 'Info',
        message: `Plc state changed: ${last.state} ==> ${state}`,
        payload,
      })
    }
    const enabled = forced.length > 0
    if (enabled !== last.forced.length > 0) {
      context.notify({
        name: 'Arp.Plc.Gds.ForceManager.ModeChanged',
        sender: 'Gds',
        severity: 'Info',
        message: `Forcing is ${enabled ? 'on' : 'off'}`,
        payload: { enabled },
      })
    }
    last = status
  }
  plc.events.on('status', report)
  plc.controller.retained.events.on('dropped', (values) => {
    const names = [...new Set(values.map(({ name }) => shortName(name)))]
    const more = names.length > maxNamedInMessage ? ` and ${names.length - maxNamedInMessage} more` : ''
    context.notify({
      name: 'Arp.Plc.Retain.KeptValuesDropped',
      sender: 'PLC',
      severity: 'Warning',
      message: `The kept values of ${names.slice(0, maxNamedInMessage).join(', ')}${more} made room for newer ones`,
      payload: { count: names.length },
    })
  })
  report()
}
