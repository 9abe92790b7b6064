import { VariableIds } from 'node-opcua-constants'
import { AttributeIds } from 'node-opcua-data-model'
import { type DataValue, TimestampsToReturn } from 'node-opcua-data-value'
import { NodeId, NodeIdType } from 'node-opcua-nodeid'
import { ReadRequest, ReadResponse } from 'node-opcua-types'
import { formatNodeAddress, type NodeAddress, parseNodeAddress } from '../node-address.ts'
import type { Connection } from './connection.ts'
import { itemsOf } from './conversion.ts'
import { ServiceRefusal } from './statuses.ts'

export const standardNode = (id: number): NodeId => new NodeId(NodeIdType.NUMERIC, id, 0)

const limitNodes = {
  read: VariableIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
  write: VariableIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
  browse: VariableIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerBrowse,
  monitor: VariableIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall,
}
type CallKind = keyof typeof limitNodes

const asksTooMuch = /^Bad(TooManyOperations|(Request|Response|TcpMessage)TooLarge|EncodingLimitsExceeded)$/

const identifierTypes = {
  i: NodeIdType.NUMERIC,
  s: NodeIdType.STRING,
  g: NodeIdType.GUID,
  b: NodeIdType.BYTESTRING,
}

/** What holds for one session: the server's namespaces, and how many items it takes in a call. */
export class Session {
  readonly connection: Connection
  /** A call must be answered within the device's `timeout`, also by a slow server that states no limits. */
  readonly #itemsPerCall: Record<CallKind, number> = { read: 250, write: 250, browse: 25, monitor: 250 }
  #namespaces: unknown[] = []

  constructor(connection: Connection) {
    this.connection = connection
  }

  async learnLimits(): Promise<void> {
    const stated = await this.readValues(Object.values(limitNodes).map(standardNode))
    for (const [index, kind] of (Object.keys(limitNodes) as CallKind[]).entries()) {
      const limit = (stated[index] as Partial<DataValue>).value?.value as unknown
      if (typeof limit === 'number' && limit >= 1)
        this.#itemsPerCall[kind] = Math.min(this.#itemsPerCall[kind], Math.floor(limit))
    }
  }

  async learnNamespaces(): Promise<void> {
    const [table] = await this.readValues([standardNode(VariableIds.Server_NamespaceArray)])
    if (table && !(table instanceof ServiceRefusal)) this.#namespaces = itemsOf(table.value).slice(0, 65_536)
  }

  /** The nodes that these texts name, or why one names none. A server may add a namespace while it runs. */
  async resolve(texts: readonly string[]): Promise<(NodeId | string)[]> {
    const addresses = texts.map(parseNodeAddress)
    const lookUp = (): (NodeId | string)[] =>
      addresses.map((address) => (typeof address === 'string' ? address : this.#nodeAt(address)))
    const known = lookUp()
    return known.every((each) => each instanceof NodeId) ? known : this.learnNamespaces().then(lookUp)
  }

  /** With the URI of its namespace, where the server names one. */
  textOf({ namespace, identifierType, value }: NodeId): string {
    const kinds = Object.keys(identifierTypes) as NodeAddress['kind'][]
    const kind = kinds.find((each) => identifierTypes[each] === identifierType) ?? 's'
    const uri = namespace === 0 ? undefined : this.#namespaces[namespace]
    const isUsable = typeof uri === 'string' && uri !== '' && this.#namespaces.indexOf(uri) === namespace
    const identifier = Buffer.isBuffer(value) ? value.toString('base64') : String(value)
    return formatNodeAddress({ namespace: isUsable ? uri : namespace, kind, identifier })
  }

  readValues(nodes: readonly NodeId[], attributeId = AttributeIds.Value): Promise<(DataValue | ServiceRefusal)[]> {
    return this.eachOf('read', nodes, async (batch) => {
      const nodesToRead = batch.map((nodeId) => ({ nodeId, attributeId }))
      const request = new ReadRequest({ nodesToRead, timestampsToReturn: TimestampsToReturn.Neither })
      return (await this.connection.call(request, ReadResponse)).results
    })
  }

  /**
   * Asks in as many calls as it takes, and answers one result for each item. The items of a call that the server refuses
   * get that refusal. If the call was too much for the server, it is made again in halves.
   */
  async eachOf<Item, Result>(
    kind: CallKind,
    items: readonly Item[],
    ask: (batch: Item[]) => Promise<Result[] | null>,
  ): Promise<(Result | ServiceRefusal)[]> {
    const results: (Result | ServiceRefusal)[] = []
    for (let most = this.#itemsPerCall[kind]; results.length < items.length;) {
      const batch = items.slice(results.length, results.length + most)
      try {
        const answers = await ask(batch)
        if (answers?.length !== batch.length)
          this.connection.fail('the server answered for other items than it was asked')
        results.push(...answers)
      } catch (error) {
        if (!(error instanceof ServiceRefusal)) throw error
        if (batch.length > 1 && asksTooMuch.test(error.status)) {
          most = Math.ceil(batch.length / 2)
          if (error.status === 'BadTooManyOperations') this.#itemsPerCall[kind] = most
        } else results.push(...batch.map(() => error))
      }
    }
    return results
  }

  #nodeAt({ namespace, kind, identifier }: NodeAddress): NodeId | string {
    const index = typeof namespace === 'number' ? namespace : this.#namespaces.indexOf(namespace)
    if (index < 0) return `the server has no namespace ${namespace}; check nodeId`
    const value = kind === 'i' ? Number(identifier) : kind === 'b' ? Buffer.from(identifier, 'base64') : identifier
    return new NodeId(identifierTypes[kind], value, index)
  }
}
