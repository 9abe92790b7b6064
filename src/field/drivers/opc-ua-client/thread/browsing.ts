import { ObjectIds } from 'node-opcua-constants'
import { AccessLevelFlag, AttributeIds, NodeClass, type QualifiedName } from 'node-opcua-data-model'
import { DataValue } from 'node-opcua-data-value'
import { NodeId } from 'node-opcua-nodeid'
import { maxStringLength, maxTypeBytes } from '../../../../ports/type-syntax.ts'
import { type DataType, elementary, formatType, sizeOf } from '../../../../ports/types.ts'
import type { OfferedChannel } from '../../../io-link.ts'
import { parseNodeAddress } from '../node-address.ts'
import { channelNames } from './channel-names.ts'
import { iecNames, isText, itemsOf, type NodeType, readingOf, unpacked } from './conversion.ts'
import { attributeIn, nodeTypesOf } from './node-types.ts'
import { type Session, standardNode } from './session.ts'
import { isGood } from './statuses.ts'
import { type FoundNode, Walk } from './walking.ts'

interface Variable {
  names: string[]
  nodeId: string
  type: DataType
  isWritable: boolean
}

const leastStringLength = 80
const maxNodeIdLength = 4096

async function firstNode(session: Session, from: string | undefined): Promise<FoundNode> {
  if (from === undefined) return { nodeId: standardNode(ObjectIds.ObjectsFolder), names: [], isVariable: false }
  const [nodeId] = await session.resolve([from])
  if (!(nodeId instanceof NodeId)) throw new Error(`cannot browse from ${from}: ${nodeId}`)
  const [nodeClass] = (await session.readValues([nodeId], AttributeIds.NodeClass)).map(attributeIn)
  if (nodeClass === undefined) throw new Error(`cannot browse from ${from}: the server has no such node`)
  const [name] = (await session.readValues([nodeId], AttributeIds.BrowseName)).map(attributeIn)
  const names = [(name as QualifiedName | undefined)?.name ?? '']
  return { nodeId, names, isVariable: nodeClass === NodeClass.Variable }
}

/** A string gets room for twice its present length. An array's length is known only from its value. */
function channelTypeOf(node: NodeType, items: readonly unknown[]): DataType | undefined {
  const { builtIn, isArray } = unpacked(node)
  const name = iecNames.get(builtIn)
  let element: DataType | undefined = name && elementary(name)
  if (isText(builtIn)) {
    const longest = items.reduce((most: number, each) => Math.max(most, Buffer.byteLength(String(each))), 0)
    element = {
      kind: 'string',
      wide: false,
      length: Math.min(Math.max(leastStringLength, 2 * longest), maxStringLength),
    }
  }
  if (!element || !isArray) return element
  const type: DataType = { kind: 'array', element, lower: 0, count: items.length }
  return type.count > 0 && sizeOf(type) <= maxTypeBytes ? type : undefined
}

/** Leaves out those that no channel could read, such as structures. One that only has a bad status now stays. */
async function describe(session: Session, found: readonly FoundNode[]): Promise<Variable[]> {
  const nodes = found.map(({ nodeId }) => nodeId)
  const values = await session.readValues(nodes)
  const levels = await session.readValues(nodes, AttributeIds.UserAccessLevel)
  const nodeTypes = await nodeTypesOf(session, nodes, values)
  return found.flatMap(({ names, nodeId: node }, index) => {
    const [value, nodeType, nodeId] = [values[index], nodeTypes[index], session.textOf(node)]
    const level = Number(attributeIn(levels[index]) ?? AccessLevelFlag.CurrentRead)
    if (typeof nodeType !== 'object' || !(level & AccessLevelFlag.CurrentRead)) return []
    if (nodeId.length > maxNodeIdLength || typeof parseNodeAddress(nodeId) === 'string') return []
    const present =
      value instanceof DataValue && isGood(value.statusCode) && value.value.dataType ? value.value : undefined
    const type = channelTypeOf(nodeType, present ? itemsOf(present) : [])
    if (!type || (present && 'cause' in readingOf(type, present))) return []
    return { names, nodeId, type, isWritable: Boolean(level & AccessLevelFlag.CurrentWrite) }
  })
}

/** Every channel is an input, so that pasting them writes nothing to the server. */
export async function browse(
  session: Session,
  { from, limit }: { from?: string; limit: number },
): Promise<{ offered: OfferedChannel[]; isCut: boolean }> {
  await session.learnNamespaces()
  const walk = new Walk(session, await firstNode(session, from))
  const variables: Variable[] = []
  for await (const found of walk.variables()) {
    variables.push(...(await describe(session, found)))
    if (variables.length > limit) break
  }
  const kept = variables.slice(0, limit)
  const channelName = channelNames(kept.map(({ names }) => names))
  const offered = kept.map(({ names, nodeId, type, isWritable }, index): OfferedChannel => ({
    channel: { name: channelName[index] as string, type: formatType(type), direction: 'input', nodeId },
    path: names.join('/'),
    isWritable,
  }))
  return { offered, isCut: walk.isCut || variables.length > limit }
}
