import { DataTypeIds, ReferenceTypeIds } from 'node-opcua-constants'
import { AttributeIds, BrowseDirection } from 'node-opcua-data-model'
import { DataValue } from 'node-opcua-data-value'
import { NodeId } from 'node-opcua-nodeid'
import { BrowseRequest, BrowseResponse } from 'node-opcua-types'
import { DataType as UaType } from 'node-opcua-variant'
import { type NodeType, nodeTypeOf } from './conversion.ts'
import { type Session, standardNode } from './session.ts'
import { causeOf, isGood, nameOf, ServiceRefusal, unlessRefusal } from './statuses.ts'

const maxAncestors = 16
const abstractTypes: number[] = [
  DataTypeIds.BaseDataType,
  DataTypeIds.Number,
  DataTypeIds.Integer,
  DataTypeIds.UInteger,
]

async function supertypeOf({ connection }: Session, nodeId: NodeId): Promise<NodeId | undefined> {
  const referenceTypeId = standardNode(ReferenceTypeIds.HasSubtype)
  const nodesToBrowse = [{ nodeId, referenceTypeId, browseDirection: BrowseDirection.Inverse }]
  const response = await connection.call(new BrowseRequest({ nodesToBrowse }), BrowseResponse).catch(unlessRefusal)
  const found = response?.results?.[0]?.references?.[0]?.nodeId
  return found && new NodeId(found.identifierType, found.value, found.namespace)
}

/** The built-in type from which a data type derives, unless it allows several. */
async function builtInOf(session: Session, dataType: NodeId): Promise<UaType | undefined> {
  let type: NodeId | undefined = dataType
  for (let step = 0; type && step < maxAncestors; step++) {
    const id = type.namespace === 0 && typeof type.value === 'number' ? type.value : Infinity
    if (id === 0 || abstractTypes.includes(id)) return undefined
    if (id === (DataTypeIds.Enumeration as number)) return UaType.Int32
    if (id in UaType) return id
    type = await supertypeOf(session, type)
  }
  return undefined
}

export function attributeIn(result: DataValue | ServiceRefusal | undefined): unknown {
  return result instanceof DataValue && isGood(result.statusCode) ? result.value.value : undefined
}

/**
 * The type of each variable, or why it has none. It is `undefined` for one that takes several types and holds no value.
 * `values` are the present ones. Most variables have one, which saves asking for the declared type.
 */
export async function nodeTypesOf(
  session: Session,
  nodes: readonly NodeId[],
  values: readonly (DataValue | ServiceRefusal)[],
): Promise<(NodeType | string | undefined)[]> {
  const types: (NodeType | string | undefined)[] = values.map((each) =>
    each instanceof DataValue && each.value.dataType !== UaType.Null ? nodeTypeOf(each.value) : undefined,
  )
  const unknown = [...nodes.entries()].filter(([index]) => !types[index])
  const asked = unknown.map(([, node]) => node)
  const [declared, ranks] = await Promise.all([
    session.readValues(asked, AttributeIds.DataType),
    session.readValues(asked, AttributeIds.ValueRank),
  ])
  const builtIns = new Map<string, UaType | undefined>()
  for (const [at, [index]] of unknown.entries()) {
    const [result, dataType] = [declared[at], attributeIn(declared[at])]
    if (result instanceof ServiceRefusal) types[index] = result.message
    else if (result && !isGood(result.statusCode)) types[index] = causeOf(nameOf(result.statusCode))
    else if (dataType instanceof NodeId) {
      const name = dataType.toString()
      if (!builtIns.has(name)) builtIns.set(name, await builtInOf(session, dataType))
      const builtIn = builtIns.get(name)
      if (builtIn) types[index] = { builtIn, isArray: Number(attributeIn(ranks[at])) >= 0 }
    }
  }
  return types
}
