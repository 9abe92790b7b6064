import type { StoredObject } from '../kube/api-object.ts'
import { describeDifference, type Difference } from '../ports/variables/differences.ts'
import { keptForDays } from '../ports/variables/value-change.ts'
import { estimateEffects, type ValueEffect, type ValuePreview } from '../ports/variables/value-effects.ts'
import type { VariableChange } from '../project/node-effects.ts'
import { plcService } from '../protocol/services/plc.ts'
import { CodedError } from '../resources/coded-error.ts'
import { errorMessage } from '../resources/error-message.ts'
import type { Resource } from '../resources/resource.ts'
import { printable } from './colour.ts'
import { connectToNode, type NodeChoice } from './node-connection.ts'
import { formatTable } from './table.ts'

/** What a change would do to the values of one node, or of several that were not asked. */
export interface NodeValues extends ValuePreview {
  namespace: string
  nodes: string[]
  /** Why the effects follow from the manifests alone, if they do. */
  notAsked?: string
}

/** The values of one node that differ from Git already. */
export interface NodeDifferences {
  namespace: string
  node: string
  differences: Difference[]
}

const maxNodesAsked = 20
const answerWithinMs = 5000
const maxRows = 200

async function ask(options: NodeChoice, { after }: VariableChange): Promise<ValuePreview> {
  await using node = await connectToNode(options)
  const signal = AbortSignal.timeout(answerWithinMs)
  return await node.client(plcService).previewValues({ variables: after }, { signal })
}

function whyUnanswered(error: unknown): string {
  return error instanceof CodedError && error.code === 'NotFound'
    ? 'the agent is of an earlier release'
    : errorMessage(error)
}

/** Asks the nodes, since only they know whether a value fits, and which kept ones would come back. */
export async function previewValues(changes: readonly VariableChange[], options: NodeChoice): Promise<NodeValues[]> {
  let left = maxNodesAsked
  const previews = changes.map(async (change) => {
    const { namespace, nodes, connected, before, after } = change
    const asked = connected.slice(0, left)
    const unasked = new Set(connected.slice(left))
    left -= asked.length
    const answers = await Promise.all(
      asked.map((node) => ask({ ...options, namespace, node }, change).catch(whyUnanswered)),
    )
    const answerOf = (node: string): ValuePreview | string =>
      answers[asked.indexOf(node)] ?? (unasked.has(node) ? `only ${maxNodesAsked} nodes are asked` : 'not connected')
    return Array.from(Map.groupBy(nodes, answerOf), ([answer, alike]): NodeValues => {
      const preview = typeof answer === 'string' ? { ...estimateEffects(before, after), notAsked: answer } : answer
      return { namespace, nodes: alike, ...preview }
    })
  })
  return (await Promise.all(previews)).flat().filter(({ effects }) => effects.length > 0)
}

/** From the EdgeNodes' status, for the nodes whose variables the change leaves alone. */
export function standingDifferences(
  live: readonly StoredObject[],
  changes: readonly VariableChange[],
): NodeDifferences[] {
  return live.flatMap((object) => {
    const { name: node, namespace = '' } = object.metadata
    const differences =
      object.kind === 'EdgeNode' ? (object as Resource<'EdgeNode'>).status?.plc?.differences : undefined
    if (!differences || changes.some((change) => change.namespace === namespace && change.nodes.includes(node)))
      return []
    return { namespace, node, differences }
  })
}

function detailOf(effect: ValueEffect): string {
  const { action, retained, type, newType, value, newValue, initial, oldInitial, isComputed } = effect
  const retyped = newType === undefined || newType === type ? '' : `${type} becomes ${newType}`
  const kept = retained && `the old value is kept for ${keptForDays} days`
  const details: Record<ValueEffect['action'], (string | false | undefined)[]> = {
    reset: [
      [value && `from ${value}`, `to ${newValue ?? 'its initial value'}`].filter(Boolean).join(' '),
      retyped,
      kept,
    ],
    'may reset': ['if its value does not fit', retyped, kept],
    remove: [value && `it is ${value}`, kept],
    restore: [`the kept value ${newValue} comes back`],
    convert: [value && `it stays ${value}`, retyped],
    keep: [
      value === undefined
        ? `the running value stays, while the initial value goes from ${oldInitial} to ${initial}`
        : `it stays ${value}, while the initial value becomes ${initial}`,
      isComputed && 'the program sets it',
    ],
  }
  return details[action].filter(Boolean).join('; ')
}

export function valueLines({ effects, omitted, notAsked }: NodeValues): string[] {
  const rows = effects.slice(0, maxRows).map((each) => [`  ${each.action}`, each.path, detailOf(each)].map(printable))
  const more = effects.length - rows.length + omitted
  const differs = effects.some(({ action, isComputed }) => action === 'keep' && !isComputed)
  return [
    formatTable(rows),
    ...(more > 0 ? [`  and ${more} more, which -o json lists`] : []),
    ...(notAsked === undefined ? [] : [printable(`  The running values are not known: ${notAsked}.`)]),
    ...(differs ? ['  After the change, "edgewright plc take-initial" takes the new initial values.'] : []),
  ]
}

export function differenceLines({ node, differences }: NodeDifferences): string[] {
  return [
    ...differences.map((each) => printable(`  ${describeDifference(each)}`)),
    `  "edgewright plc take-initial --node ${node}" takes Git's.`,
  ]
}
