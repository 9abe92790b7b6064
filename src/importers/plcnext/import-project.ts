import { checkSchema } from '../../project/check-schema.ts'
import { diagnose } from '../../project/check.ts'
import type { Diagnostic } from '../../resources/diagnostic.ts'
import { UserError } from '../../resources/error-message.ts'
import { FileAccess } from '../../resources/reading/file-access.ts'
import { Manifest, type ManifestObject } from '../../resources/reading/manifest.ts'
import type { Remark } from '../xml/element.ts'
import { importControl } from './import-control.ts'
import { importArchives, importLoggerSessions } from './import-logging.ts'
import { importLdapServers, importOpcUaServer, importSystemMonitor } from './import-services.ts'
import { importConnectors, importHmiVariables } from './import-wiring.ts'
import { ImportedResources } from './imported-resources.ts'
import { Instances } from './instances.ts'
import { Metadata } from './metadata.ts'
import { PortMentions } from './port-mentions.ts'
import { Sources } from './read-sources.ts'

export interface ImportResult {
  /** None where a file could not be read. */
  manifests: ManifestObject[]
  remarks: Remark[]
  /** Unreadable files, or else what `validate` would refuse in the manifests, at its place in the XML. */
  errors: Diagnostic[]
}

const kindOrder = ['Program', 'Task', 'IoDevice', 'PortConnection']

async function mistakesIn(resources: ImportedResources): Promise<Diagnostic[]> {
  const diagnostics: Diagnostic[] = []
  const declared = []
  for (const given of resources.all) {
    const manifest = new Manifest('', given)
    const { object, mistakes } = await checkSchema(manifest, 'default')
    declared.push({ manifest, object, linkable: mistakes.length === 0 })
    diagnostics.push(...mistakes.map((mistake) => manifest.place(mistake)))
  }
  const found = await diagnose({ declared, diagnostics, notes: [], inputs: new FileAccess() })
  return found
    .filter(({ severity }) => severity === 'error')
    .map((diagnostic) => {
      const { resource, path = [] } = diagnostic
      const object = resources.all.find(
        ({ kind, metadata }) => kind === resource?.kind && metadata.name === resource.name,
      )
      return { ...diagnostic, location: object && resources.originOf(object, path).locate(String(path.at(-1))) }
    })
}

/** `variables` say where `$ARP_…$` lead in the paths of includes. */
export async function importPlcnext(
  paths: readonly string[],
  variables: Record<string, string>,
): Promise<ImportResult> {
  const sources = new Sources(paths, variables)
  if (sources.errors.length > 0) return { manifests: [], remarks: [], errors: sources.errors }
  if (sources.files.length === 0) throw new UserError(`there is no PLCnext configuration in ${paths.join(', ')}`)

  const resources = new ImportedResources()
  const instances = new Instances(sources, new Metadata(sources))
  const mentions = new PortMentions(instances)
  importConnectors(sources, mentions, resources)
  const exposeToHmi = importHmiVariables(sources, mentions)
  importLoggerSessions(sources, mentions, resources)
  mentions.inferPorts()
  exposeToHmi()
  importControl(sources, instances, resources)
  for (const convert of [importArchives, importLdapServers, importSystemMonitor, importOpcUaServer])
    convert(sources, resources)

  const rank = ({ kind }: ManifestObject): number =>
    kindOrder.includes(kind) ? kindOrder.indexOf(kind) : kindOrder.length
  return {
    manifests: resources.all.toSorted((a, b) => rank(a) - rank(b)),
    remarks: sources.remarks(),
    errors: await mistakesIn(resources),
  }
}
