import { resolve } from 'node:path'
import { InvalidArgumentError } from 'commander'
import { apiTypeOf } from '../../kube/api-object.ts'
import type { ManifestObject } from '../../resources/reading/manifest.ts'
import { formatYaml } from '../../resources/yaml-output.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { printDiagnostics } from '../diagnostics.ts'
import { type FolderOptions, withFolderOptions, writeFolder } from '../output-folder.ts'

type Variables = Record<string, string>

function parseVariable(text: string, earlier: Variables | undefined): Variables {
  const [, name, folder] = /^\$?(\w+)\$?=(.+)$/.exec(text) ?? []
  if (!name || !folder) throw new InvalidArgumentError('Write it like ARP_PROJECTS_DIR=backup/projects.')
  return { ...earlier, [name]: resolve(folder) }
}

/** Ports, connectors and the like take one line each. */
const asYaml = (manifests: readonly ManifestObject[]): string =>
  manifests.map((each) => formatYaml(each, { flowLevel: each.kind === 'LoggerSession' ? 4 : 3 })).join('---\n')

async function importProject(
  paths: string[],
  { out, force, var: variables = {} }: FolderOptions & { var?: Variables },
): Promise<void> {
  const { importPlcnext } = await import('../../importers/plcnext/import-project.ts')
  const { manifests, remarks, errors } = await importPlcnext(paths, variables)
  printDiagnostics({ diagnostics: errors, notes: remarks })
  if (errors.length > 0) process.exitCode = 1
  if (manifests.length === 0)
    return console.error(
      errors.length > 0 ? 'Nothing was imported.' : 'These files hold nothing that becomes a resource.',
    )
  if (errors.length > 0) console.error('The manifests hold these values as they are; correct them there.')
  if (!out) return void process.stdout.write(asYaml(manifests))
  const files = Map.groupBy(manifests, ({ kind }) => `${apiTypeOf(kind).plural}.yaml`)
  await writeFolder(out, new Map(Array.from(files, ([name, own]) => [name, asYaml(own)])), {
    force,
    secretFile: 'secrets.yaml',
  })
}

const define: CommandDefinition = (command) => {
  const plcnext = command.description("turn another tool's project into manifests").command('plcnext')
  withFolderOptions(plcnext)
    .description('turn a PLCnext project, or single files of one, into manifests')
    .argument('<paths...>', 'folders or files')
    .option('--var <name=folder>', 'where a variable such as $ARP_PROJECTS_DIR$ leads in includes', parseVariable)
    .action(importProject)
  for (const each of [command, plcnext]) withExample(each, 'edgewright import plcnext backup/projects/PCWE -o plant')
}

export default define
