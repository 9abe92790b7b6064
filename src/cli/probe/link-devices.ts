import type { StoredObject } from '../../kube/api-object.ts'
import { link } from '../../linker/link.ts'
import type { ControlProject, DeviceDefinition } from '../../ports/control-project.ts'
import { defaultNodeSpec } from '../../project/check-schema.ts'
import { type Declared, hasErrors, type Project } from '../../project/project.ts'
import { Site } from '../../project/site.ts'
import { controlPartName } from '../../protocol/parts/control.ts'
import type { IoSettings } from '../../protocol/parts/io-device.ts'
import type { Diagnostic } from '../../resources/diagnostic.ts'
import { UserError } from '../../resources/error-message.ts'
import { namedAtMost } from '../../resources/named-at-most.ts'
import type { Resource } from '../../resources/resource.ts'
import { didYouMean } from '../../resources/suggestion.ts'

export type Device = DeviceDefinition<IoSettings>

/** The IoDevices with these names, or all of them, in the order of the files. */
export function chooseDevices({ declared }: Project, names: readonly string[] | undefined): Declared[] {
  const devices = declared.filter(({ object }) => object.kind === 'IoDevice')
  if (devices.length === 0) throw new UserError('these files declare no IoDevice')
  const known = devices.map(({ object }) => object.metadata.name)
  for (const name of names ?? []) {
    if (known.includes(name)) continue
    const remedy = didYouMean(name, known) || `; choose among ${namedAtMost(known, 10)}`
    throw new UserError(`these files declare no IoDevice "${name}"${remedy}`)
  }
  return devices.filter(({ object }) => names?.includes(object.metadata.name) ?? true)
}

/** What is wrong with whole files or with Secrets. It stops nothing, but may explain why something is missing. */
export function generalWarnings({ diagnostics }: Project): Diagnostic[] {
  return diagnostics
    .filter(({ resource }) => !resource || resource.kind === 'Secret')
    .map((diagnostic) => ({ ...diagnostic, severity: 'warning' }))
}

/** A diagnostic names no namespace, so its place tells the devices of one name apart. */
function readingMistakes(project: Project, device: Declared): Diagnostic[] {
  const { name } = device.object.metadata
  const namesakes = project.declared.filter(({ object }) => object.kind === 'IoDevice' && object.metadata.name === name)
  return project.diagnostics.filter(({ resource, location }) => {
    if (resource?.kind !== 'IoDevice' || resource.name !== name) return false
    const owner = namesakes.findLast(
      ({ manifest: { file, document } }) => file === location?.file && (document?.locate().line ?? 1) <= location.line,
    )
    return (owner ?? device) === device
  })
}

/** Elsewhere a Secret that is not in the files may be in the cluster, which is never asked here. */
function demandingSecrets(diagnostic: Diagnostic): Diagnostic {
  if (diagnostic.reason !== 'ReferenceNotFound' || diagnostic.severity === 'error') return diagnostic
  const message = diagnostic.message.replace(/;[^;]*$/, '; give probe the file that declares it too')
  return { ...diagnostic, severity: 'error', message }
}

/** Links one device by itself, so that no other resource's mistake stands in its way. */
export async function linkAlone(
  project: Project,
  declared: Declared,
): Promise<{ device?: Device; diagnostics: Diagnostic[] }> {
  const diagnostics = readingMistakes(project, declared)
  if (hasErrors(diagnostics) || !declared.linkable) return { diagnostics }
  const isAtHand = ({ kind, metadata }: StoredObject): boolean =>
    (kind === 'Secret' || kind === 'ConfigMap') && metadata.namespace === declared.object.metadata.namespace
  const site = new Site(
    project.declared.flatMap(({ object, linkable }) => (linkable && isAtHand(object) ? [object] : [])),
  )
  const linked = await link({ ...site.linkInput([], defaultNodeSpec()), resources: [declared.object as Resource] })
  const own = linked.diagnostics.filter(({ resource }) => resource?.kind === 'IoDevice')
  const control = linked.parts.find(({ name }) => name === controlPartName)?.part?.content as ControlProject | undefined
  return {
    device: control?.devices[0] as Device | undefined,
    diagnostics: [...diagnostics, ...own.map((each) => declared.manifest.place(demandingSecrets(each)))],
  }
}
