import { applyChanges, previewProject } from '../../project/apply.ts'
import { keptStopNotes } from '../../project/kept-stops.ts'
import { hasErrors, readProject } from '../../project/project.ts'
import { keptNodesWarning, massPruneOf } from '../../project/pruning.ts'
import { UserError } from '../../resources/error-message.ts'
import { apiVersion, formatRef, refOf } from '../../resources/resource.ts'
import { connectApi } from '../api-options.ts'
import { withExample, type CommandDefinition } from '../command.ts'
import { printDiagnostics, printWarning } from '../diagnostics.ts'
import { counted, printData } from '../output.ts'
import { withProgress } from '../progress-line.ts'
import { ownershipOf, pathsOf, summaryOf, withChangeOptions, type ChangeOptions } from '../project-options.ts'
import { waitUntil, withTimeoutOption } from '../waiting.ts'

type Options = ChangeOptions & { wait?: boolean; timeout: number; dryRun?: boolean; allowMassPrune?: boolean }

async function apply(paths: string[], options: Options): Promise<void> {
  const { output, wait, timeout, dryRun } = options
  await using api = await connectApi(options)
  const { client, namespace } = api
  const project = await readProject(paths, { namespace })
  // A command that failed upstream leaves an empty pipe.
  if (project.declared.length === 0 && !hasErrors(project.diagnostics) && (!options.prune || paths.includes('-'))) {
    printDiagnostics(project)
    throw new UserError(`there are no resources in ${paths.join(', ')}`)
  }

  const applyOptions = { ...ownershipOf(options), namespace, onWarning: printWarning }
  const preview = await withProgress(
    `Checking ${counted(project.declared.length, 'resource')}`,
    previewProject(client, project, applyOptions),
  )
  printDiagnostics({ ...project, ...preview })
  if (hasErrors(preview.diagnostics)) throw new UserError('nothing was applied')
  const massPrune = options.allowMassPrune ? undefined : massPruneOf(preview.changes)
  if (massPrune)
    throw new UserError(`nothing was applied: ${massPrune}; check the paths, or confirm it with --allow-mass-prune`)
  printWarning(keptNodesWarning(preview.keptNodes, '--prune-nodes'))

  const changes = dryRun
    ? preview.changes
    : await withProgress('Applying', applyChanges(client, preview.changes, applyOptions))
  printDiagnostics({ diagnostics: [], notes: keptStopNotes(changes) })
  if (output) printData({ changes: changes.map(summaryOf) }, output)
  else
    for (const { action, object } of changes)
      console.log(`${formatRef(refOf(object))} ${action}${dryRun ? ' (dry run)' : ''}`)
  if (!wait || dryRun) return

  const deadline = performance.now() + timeout
  const deleted = changes.filter(({ action }) => action === 'deleted').map(({ object }) => object)
  const ours = changes
    .filter(({ action, object }) => action !== 'deleted' && object.apiVersion === apiVersion)
    .map(({ object }) => object)
  const done =
    (await waitUntil('ready', client, ours, timeout)) &&
    (await waitUntil('gone', client, deleted, deadline - performance.now()))
  if (done && !output) console.log(`${counted(ours.length, 'resource')} ${ours.length === 1 ? 'is' : 'are'} Ready.`)
}

const define: CommandDefinition = (command) => {
  withTimeoutOption(withChangeOptions(command))
    .description('check manifests together with what the API holds, then apply them')
    .option('--allow-mass-prune', 'prune even if that deletes most resources, or all')
    .option('--wait', 'wait until every resource is Ready')
    .option('--dry-run', 'check, and store nothing')
    .action((_paths, options: Options) => apply(pathsOf(command), options))
  withExample(command, 'edgewright apply plant --prune --wait')
}

export default define
