import type { INamespace } from 'node-opcua-address-space'
import { coerceNodeId, type NodeId, resolveNodeId } from 'node-opcua-nodeid'
import type { DataType, StructType } from '../../ports/types.ts'
import { contentHash } from '../../resources/content-hash.ts'
import { shapeOf, uaTypeOf } from './variants.ts'

interface StructNodes {
  dataType: NodeId
  encoding: NodeId
}

export interface TypeAttributes {
  dataType: NodeId
  valueRank: number
  arrayDimensions?: number[]
}

/** The data types of the ports' structs. One that a change has left unused stays, for the clients that know it. */
export class StructTypes {
  readonly #namespace: INamespace
  readonly #known = new WeakMap<StructType, StructNodes>()

  constructor(namespace: INamespace) {
    this.#namespace = namespace
  }

  readonly encodingOf = (type: StructType): NodeId => this.#nodesOf(type).encoding

  attributesOf(type: DataType): TypeAttributes {
    const { item, dimensions } = shapeOf(type)
    const dataType = item.kind === 'struct' ? this.#nodesOf(item).dataType : resolveNodeId(uaTypeOf(item))
    return dimensions.length > 0
      ? { dataType, valueRank: dimensions.length, arrayDimensions: dimensions }
      : { dataType, valueRank: -1 }
  }

  #nodesOf(type: StructType): StructNodes {
    const nodes = this.#known.get(type) ?? this.#declare(type)
    this.#known.set(type, nodes)
    return nodes
  }

  /** Two programs may give one name to different structs. */
  #declare(type: StructType): StructNodes {
    const namespace = this.#namespace
    const id = `s=${type.name}@${contentHash(type).slice(0, 8)}`
    const nodes = {
      dataType: coerceNodeId(id, namespace.index),
      encoding: coerceNodeId(`${id}.Binary`, namespace.index),
    }
    if (namespace.findNode(nodes.dataType)) return nodes
    const dataType = namespace.createDataType({
      nodeId: nodes.dataType,
      browseName: type.name,
      isAbstract: false,
      subtypeOf: 'Structure',
      partialDefinition: type.members.map(({ name, type: member }) => ({ name, ...this.attributesOf(member) })),
    })
    namespace.addObject({
      nodeId: nodes.encoding,
      browseName: { name: 'Default Binary', namespaceIndex: 0 },
      typeDefinition: 'DataTypeEncodingType',
      encodingOf: dataType,
    })
    return nodes
  }
}
