import type { StoredObject } from '../../kube/api-object.ts'
import { confirmedAnnotation } from '../../operator/confirmation.ts'
import { UserError } from '../../resources/error-message.ts'
import { formatRef, refOf, type Resource } from '../../resources/resource.ts'
import { type ApiOptions, connectApi, withApiOptions } from '../api-options.ts'
import { printable } from '../colour.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { type OutputOptions, printData, withOutputOption } from '../output.ts'
import { parseTargets } from '../resource-arguments.ts'

/** The word that confirms what this object waits for now, and nothing later. */
function confirmationFor(object: StoredObject): string | undefined {
  if (object.kind === 'GitSource') return (object as Resource<'GitSource'>).status?.refusedPrune
  const { conditions = [] } = (object as Resource<'EdgeNode'>).status ?? {}
  return conditions.some(({ reason }) => reason === 'AwaitingSources') ? object.metadata.uid : undefined
}

async function confirm(kind: string, name: string, options: ApiOptions & OutputOptions): Promise<void> {
  await using api = await connectApi(options)
  const address = { kind, name, namespace: api.namespace }
  const object = await api.client.get<StoredObject>(address)
  if (!object) throw new UserError(`there is no ${kind} "${name}" in the namespace ${api.namespace}`)
  const confirmation = confirmationFor(object)
  if (!confirmation) throw new UserError(`${formatRef(refOf(object))} waits for no confirmation`)
  await api.client.patch(address, 'merge', { metadata: { annotations: { [confirmedAnnotation]: confirmation } } })
  if (options.output) return printData({ ...address, confirmed: confirmation }, options.output)
  const effect = kind === 'GitSource' ? 'applies the commit, and prunes' : 'takes what is declared for it'
  console.log(printable(`${formatRef(refOf(object))} ${effect}`))
}

const define: CommandDefinition = (command) => {
  withOutputOption(withApiOptions(command))
    .description("say that an absence is meant: a GitSource's mass prune, or emptying a node that came with a plan")
    .argument('<resource...>', 'gitsource/NAME or edgenode/NAME')
    .action((words: string[], options: ApiOptions & OutputOptions) => {
      const [{ kind, name } = { kind: '' }, ...others] = parseTargets(words, command)
      if (!name || others.length > 0 || !['GitSource', 'EdgeNode'].includes(kind))
        return command.error('error: name one GitSource or one EdgeNode, as in gitsource/plant')
      return confirm(kind, name, options)
    })
  withExample(command, 'edgewright confirm gitsource/plant', 'edgewright confirm edgenode/press-7')
}

export default define
