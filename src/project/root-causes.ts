import type { Reason } from '../resources/generated/kinds.ts'
import { formatRef } from '../resources/resource.ts'
import type { ResourceSummary } from './resource-summary.ts'

/** One thing to mend, with all that waits for it. Resources are named `Kind/name`. */
export interface RootCause {
  resource: string
  reason: string
  message: string
  nextStep: string
  /** Only a user can mend it. */
  stalled: boolean
  affected: string[]
}

type Step = (resource: ResourceSummary, node: string) => string

const manifestStep: Step = (resource) =>
  `correct the manifest of ${formatRef(resource)} and apply it; "edgewright validate" names the file and line`
const logsStep: Step = (resource) => `read "edgewright logs ${formatRef(resource)}", and correct the code`
const faultStep: Step = (_resource, node) =>
  `correct the program and apply it, or start the PLC again with "edgewright plc start${node}"`
const agentLogStep: Step = () => "read the agent's log on the node; it tries again by itself"
const waitStep: Step = () => 'wait; "edgewright status --watch" follows it'

const steps: Partial<Record<Reason | 'NotObserved', Step>> = {
  NotObserved: () => 'if it stays so, check that an operator runs and serves this namespace',
  Progressing: waitStep,
  Deleting: waitStep,
  AwaitingRollout: waitStep,
  ChangeHeld: () => 'wait for the rest of the change; if it does not come, do as the message says',
  AwaitingSources: () => 'apply all that the node is to run, or let it lose the rest with "edgewright confirm"',
  OwnedByAnother: () => 'take the resource out of one of the two sources',
  PruneRefused: ({ name }) => `revert the commit, or run "edgewright confirm gitsource/${name}"`,
  OutsideWindow: () => 'wait for the window, or change spec.maintenanceWindows',
  NoNodeSelected: () =>
    'compare spec.nodeSelector with the labels of the nodes, or add a node with "edgewright join NAME"',
  NodeOffline: ({ kind, name, agentVersion }) =>
    kind === 'EdgeNode' && !agentVersion
      ? `run "edgewright join ${name}", and then the command that it prints on the controller`
      : 'check that the agent runs on the controller and can reach the hub',
  ReferenceNotFound: () => 'create what is missing in this namespace, or correct its name',
  TooLarge: () => 'apply it with "kubectl apply --server-side" or "edgewright apply"',
  BootstrapFailed: logsStep,
  InstallFailed: logsStep,
  UninstallFailed: ({ name }) => `mend the webhook, or give up with "edgewright delete app ${name} --force"`,
  WatchdogExpired: faultStep,
  ProgramException: faultStep,
  OutOfMemory: faultStep,
  Halted: () => 'relieve the node; the PLC starts again by itself once its runtime has restarted',
  ProcessFrozen: (_resource, node) =>
    `read the agent's log and the kernel's, and then start the PLC with "edgewright plc start${node}"`,
  WaitingForInputs: () => "check the device's power, cable and address, or wait for its timeout",
  SafeValueNotDelivered: () => 'make the machine safe by hand, and declare a safeValue that the device accepts',
  WriteRefused: () => "compare the channel's address and range with the device's manual",
  ChannelUnread: () => 'run edgewright probe on the manifest, and compare the channel with the device',
  LinkLost: () => "check the device's power, cable and address; the node keeps trying",
  Unreachable: () => 'check the address, the certificate, and the way from the node to the server',
  BrokerLost: () => 'check the broker, its address and the login; the node buffers the changes and keeps trying',
  BrokerTooSlow: () => 'raise spec.interval or spec.deadband, or publish fewer variables',
  PrimaryHostOffline: () => 'start the primary host; the node buffers the changes until it is online',
  BindFailed: () => 'correct bindDN, or the password in its Secret',
  DiskFull: () => 'free some space on the node; it resumes by itself',
  FetchFailed: () => 'check the address and its credentials; it is tried again by itself',
  InvalidCommit: () => 'push a commit that passes "edgewright validate"',
  FirewallDisabled: () => 'start the agent with --firewall, or remove the rules',
  NativeAppsDisabled: () => 'start the agent with --native-apps, or remove the App',
  UnsupportedPart: () => 'upgrade the agent on the node',
  RolledBack: () => 'correct the change and apply it, or try it again with "edgewright rollout retry"',
  Suspended: ({ kind }) => (kind === 'Rollout' ? 'run "edgewright rollout resume"' : 'set spec.suspend to false'),
}

export function nextStepFor(resource: ResourceSummary): string {
  const node = resource.kind === 'EdgeNode' ? resource.name : resource.nodes?.failures?.[0]?.node
  const fallback = resource.state === 'Stalled' ? manifestStep : agentLogStep
  const step = Object.hasOwn(steps, resource.reason) ? steps[resource.reason as Reason] : undefined
  return (step ?? fallback)(resource, node ? ` --node ${node}` : '')
}

/** What concerns the whole PLC, and so each resource of its project. */
const faults = new Set([
  'WatchdogExpired',
  'ProgramException',
  'OutOfMemory',
  'Halted',
  'ProcessFrozen',
  'WaitingForInputs',
])

/** The resource that this one's trouble comes from. The operator begins such a message with its name. */
function blamed(
  { kind, reason, message, nodes }: ResourceSummary,
  all: Map<string, ResourceSummary>,
): string | undefined {
  const node = kind === 'EdgeNode' ? undefined : nodes?.failures?.find((failure) => failure.reason === reason)?.node
  if (reason === 'NodeOffline') return node && `EdgeNode/${node}`
  if (faults.has(reason)) {
    const program = all.get(`EdgeNode/${node}`)?.plc?.fault?.program
    return program && `Program/${program}`
  }
  if (message.startsWith('the EdgeNode ')) return node && `EdgeNode/${node}`
  return /^[A-Z]\w+\/[a-z\d.-]+/.exec(message)?.[0]
}

/** Why a site is not Ready, with each consequence put under its cause. What only a user can mend comes first. */
export function rootCauses(resources: Iterable<ResourceSummary>): RootCause[] {
  const all = new Map(Array.from(resources, (resource) => [formatRef(resource), resource]))
  const causes = new Map<string, RootCause>()
  const stalled = all
    .values()
    .filter(({ state }) => state === 'Stalled')
    .toArray()
  const sameFault = new Map(stalled.toReversed().map((resource) => [resource.message, resource]))

  function rootOf(resource: ResourceSummary, seen: ResourceSummary[]): ResourceSummary {
    const culprit = all.get(blamed(resource, all) ?? '')
    if (culprit && culprit.state !== 'Ready')
      return seen.includes(culprit) ? resource : rootOf(culprit, [...seen, culprit])
    if (!faults.has(resource.reason)) return resource
    // A fault that names no program is told to every resource of the project in the same words.
    if (!sameFault.has(resource.message)) sameFault.set(resource.message, resource)
    return sameFault.get(resource.message) ?? resource
  }

  for (const [ref, resource] of all) {
    if (resource.state === 'Ready') continue
    const root = rootOf(resource, [resource])
    const { reason, message, state } = root
    const cause = causes.get(formatRef(root)) ?? {
      resource: formatRef(root),
      reason,
      message,
      nextStep: nextStepFor(root),
      stalled: state === 'Stalled',
      affected: [],
    }
    causes.set(cause.resource, cause)
    if (root !== resource) cause.affected.push(ref)
  }
  return [...causes.values()].sort(
    (a, b) => Number(b.stalled) - Number(a.stalled) || b.affected.length - a.affected.length,
  )
}
