import { LinkCache } from '../../linker/link-cache.ts'
import { previewProject } from '../../project/apply.ts'
import type { Change } from '../../project/changes.ts'
import { keptStopNotes } from '../../project/kept-stops.ts'
import { nodeEffects, type NodeEffects } from '../../project/node-effects.ts'
import { diffLines } from '../../project/object-diff.ts'
import { hasErrors, readProject } from '../../project/project.ts'
import { keptNodesWarning, massPruneOf } from '../../project/pruning.ts'
import { UserError } from '../../resources/error-message.ts'
import { namedAtMost } from '../../resources/named-at-most.ts'
import { formatRef, refOf } from '../../resources/resource.ts'
import { connectApi } from '../api-options.ts'
import { colour, printable } from '../colour.ts'
import { withExample, type CommandDefinition } from '../command.ts'
import { printDiagnostics, printWarning } from '../diagnostics.ts'
import { withHubOptions } from '../node-connection.ts'
import { printData } from '../output.ts'
import { ownershipOf, pathsOf, summaryOf, withChangeOptions, type ChangeOptions } from '../project-options.ts'
import { formatTable } from '../table.ts'
import {
  differenceLines,
  type NodeDifferences,
  type NodeValues,
  previewValues,
  standingDifferences,
  valueLines,
} from '../value-previews.ts'

const lineColours: Record<string, 'green' | 'red' | 'cyan'> = { '+': 'green', '-': 'red', '@': 'cyan' }
const nodesNamed = 5

function formatChange(change: Change): string {
  const { namespace } = change.object.metadata
  const heading = `${formatRef(refOf(change.object))}${namespace ? ` in ${namespace}` : ''} would be ${change.action}`
  const lines = diffLines(change).map((line) => colour(lineColours[line.charAt(0)] ?? 'none', printable(line)))
  return [colour('bold', heading), ...lines].join('\n')
}

function nameNodes({ namespace, nodes }: Pick<NodeEffects, 'namespace' | 'nodes'>): string {
  return `${namedAtMost(nodes, nodesNamed)} in ${namespace}`
}

function formatValues(values: NodeValues): string {
  return [colour('bold', `Values on ${nameNodes(values)}`), ...valueLines(values)].join('\n')
}

function formatDifferences(differences: NodeDifferences): string {
  const { namespace, node } = differences
  const heading = `Values on ${node} in ${namespace} that differ from Git already`
  return [colour('bold', heading), ...differenceLines(differences)].join('\n')
}

function formatEffects({ namespace, nodes, effects }: NodeEffects): string {
  const heading = `${nodes.length > 1 ? 'Nodes' : 'Node'} ${nameNodes({ namespace, nodes })} would`
  const rows = effects.map(({ action, part, resources }) => [`  ${action}`, printable(part), resources.join(', ')])
  return `${colour('bold', heading)}\n${formatTable(rows)}`
}

async function diff(paths: string[], options: ChangeOptions): Promise<void> {
  await using api = await connectApi(options)
  const { client, namespace } = api
  const cache = new LinkCache()
  const project = await readProject(paths, { namespace })
  const preview = await previewProject(client, project, { ...ownershipOf(options), namespace, cache })
  printDiagnostics({ diagnostics: preview.diagnostics, notes: [...project.notes, ...keptStopNotes(preview.changes)] })
  if (hasErrors(preview.diagnostics)) throw new UserError('the manifests have mistakes, so nothing was compared')
  const massPrune = massPruneOf(preview.changes)
  printWarning(massPrune && `${massPrune}, so it needs a confirmation`)
  printWarning(keptNodesWarning(preview.keptNodes, '--prune-nodes'))

  // A change to our own bookkeeping has no lines, and is none that a user would see.
  const changes = preview.changes.filter((change) => change.action !== 'unchanged' && diffLines(change).length > 0)
  const { nodes, variables } = await nodeEffects({ ...preview, changes }, cache)
  const values = await previewValues(variables, options)
  const differences = standingDifferences(preview.live, variables)
  if (changes.length > 0) process.exitCode = 1
  if (options.output) {
    const listed = changes.map((change) => ({ ...summaryOf(change), diff: diffLines(change).join('\n') }))
    return printData(
      { changes: listed, nodes, ...(values.length > 0 && { values }), ...(differences.length > 0 && { differences }) },
      options.output,
    )
  }
  const standing = differences.map(formatDifferences)
  if (changes.length === 0)
    return console.log(
      standing.length > 0 ? ['No differences in the resources.', ...standing].join('\n\n') : 'No differences.',
    )
  const effects = nodes.length > 0 ? nodes.map(formatEffects) : ['No node would do anything.']
  console.log([...changes.map(formatChange), ...effects, ...values.map(formatValues), ...standing].join('\n\n'))
}

const define: CommandDefinition = (command) => {
  withHubOptions(withChangeOptions(command))
    .description('show what apply would change, and what each node would do')
    .action((_paths, options: ChangeOptions) => diff(pathsOf(command), options))
  withExample(command, 'edgewright diff plant --prune')
}

export default define
