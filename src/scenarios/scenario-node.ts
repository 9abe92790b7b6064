import { controlKinds } from '../linker/control/node-ports.ts'
import { LinkCache } from '../linker/link-cache.ts'
import { link } from '../linker/link.ts'
import { encodeInitial, initialBlock } from '../ports/block.ts'
import type { ControlProject, DeviceDefinition } from '../ports/control-project.ts'
import { defaultNodeSpec } from '../project/check-schema.ts'
import type { Project } from '../project/project.ts'
import { type Labels, Site } from '../project/site.ts'
import { controlPart, controlPartName } from '../protocol/parts/control.ts'
import { type IoSettings, qualityPortsOf } from '../protocol/parts/io-device.ts'
import { formatDiagnostic } from '../resources/diagnostic.ts'
import { UserError } from '../resources/error-message.ts'
import { selects } from '../resources/resource.ts'
import { didYouMean } from '../resources/suggestion.ts'
import type { ScenarioText } from './scenario-format.ts'

function namespaceOf({ declared }: Project): string {
  const tasks = declared.filter(({ object }) => object.kind === 'Task')
  const [only, other] = new Set(tasks.map(({ object }) => object.metadata.namespace))
  if (other) throw new UserError(`there are Tasks in ${only} and in ${other}; set namespace`)
  return only ?? 'default'
}

/** The labels of a node that runs all control logic, if one node can. */
function labelsForAll({ groups }: Site): Labels {
  const selectors = groups
    .filter(({ resources }) => resources.some(({ kind }) => controlKinds.some((each) => each === kind)))
    .map(({ selector }) => selector)
  const labels = Object.assign({}, ...selectors) as Labels
  if (selectors.every((selector) => selects(selector, labels))) return labels
  throw new UserError('different nodes run different control logic; set node or nodeLabels')
}

function labelsOf(site: Site, { node, nodeLabels }: ScenarioText): Labels {
  if (node === undefined) return nodeLabels ?? labelsForAll(site)
  const found = site.nodes.find(({ metadata }) => metadata.name === node)
  if (found) return found.metadata.labels ?? {}
  const names = site.nodes.map(({ metadata }) => metadata.name)
  throw new UserError(`there is no EdgeNode "${node}"${didYouMean(node, names) || '; declare it, or set nodeLabels'}`)
}

/** The field is not there, so the scenario sets the inputs of every device, and their links are up. */
function simulated(device: DeviceDefinition): DeviceDefinition {
  const bytes = initialBlock(device)
  const qualityPorts = new Set(qualityPortsOf(device.settings as IoSettings))
  for (const { name, offset } of device.ports) if (qualityPorts.has(name)) bytes[offset] = 1
  return { ...device, isSimulated: true, initial: encodeInitial(bytes) }
}

/** The control project of the node that a scenario is about. Throws `UserError`. */
export async function controlProjectFor(
  project: Project,
  text: ScenarioText,
  cache: LinkCache,
): Promise<ControlProject> {
  const namespace = text.namespace ?? namespaceOf(project)
  const site = new Site(
    project.declared.map(({ object }) => object).filter(({ metadata }) => metadata.namespace === namespace),
  )
  const input = site.linkInput(site.groupsFor(labelsOf(site, text)), defaultNodeSpec())
  const { parts, diagnostics } = await link({ ...input, cache })
  const linked = parts.find(({ kind, name }) => kind === controlPart.kind && name === controlPartName)
  if (linked && !linked.part) {
    const cause = linked.heldBy[0] ?? diagnostics.find(({ resource }) => resource?.kind === 'Program')
    throw new UserError(`the control logic of this node cannot run${cause ? `: ${formatDiagnostic(cause)}` : ''}`)
  }
  const control = linked?.part?.content as ControlProject | undefined
  if (!control?.tasks.length) throw new UserError(`no Task of the namespace ${namespace} runs on this node`)
  return { ...control, devices: control.devices.map(simulated) }
}
