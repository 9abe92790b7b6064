import { ObjectIds, ReferenceTypeIds } from 'node-opcua-constants'
import { BrowseDirection, NodeClass, ResultMask } from 'node-opcua-data-model'
import { NodeId } from 'node-opcua-nodeid'
import {
  BrowseNextRequest,
  BrowseNextResponse,
  BrowseRequest,
  BrowseResponse,
  type BrowseResult,
  type ReferenceDescription,
} from 'node-opcua-types'
import { type Session, standardNode } from './session.ts'
import { nameOf, ServiceRefusal, unlessRefusal } from './statuses.ts'

export interface FoundNode {
  nodeId: NodeId
  /** The browse names from below the first node on. */
  names: string[]
  isVariable: boolean
}

/** They describe the server, and not the plant. */
const serversOwnObjects = [ObjectIds.Server, ObjectIds.Aliases]
const maxDepth = 24
const maxNodes = 100_000
const maxPages = 2000
const referencesPerPage = 500
const nodesPerStep = 25
const maxNameLength = 128

/** Goes through the server's hierarchy level by level, and meets each node once. */
export class Walk {
  /** A limit kept it from some nodes. */
  isCut = false
  readonly #session: Session
  readonly #queue: FoundNode[]
  readonly #seen: Set<string>
  #pages = 0

  constructor(session: Session, first: FoundNode) {
    this.#session = session
    this.#queue = [first]
    this.#seen = new Set([first.nodeId, ...serversOwnObjects.map(standardNode)].map(String))
  }

  /** The variables, a few at a time. */
  async *variables(): AsyncGenerator<FoundNode[]> {
    while (this.#queue.length > 0) {
      const parents = this.#queue.splice(0, nodesPerStep)
      yield parents.filter(({ isVariable }) => isVariable)
      const crowded: FoundNode[] = []
      for (const [index, result] of (await this.#browse(parents)).entries()) {
        const parent = parents[index] as FoundNode
        if (result instanceof ServiceRefusal) throw new Error(`the server refuses to be browsed (${result.status})`)
        if (nameOf(result.statusCode) === 'BadNoContinuationPoints') crowded.push(parent)
        else await this.#follow(parent, result)
      }
      // A server keeps only a few continuation points, and those of this step are free again now.
      for (const parent of crowded) {
        const [result] = await this.#browse([parent])
        if (result && !(result instanceof ServiceRefusal)) await this.#follow(parent, result)
      }
    }
  }

  #browse(parents: readonly FoundNode[]): Promise<(BrowseResult | ServiceRefusal)[]> {
    return this.#session.eachOf('browse', parents, async (batch) => {
      const nodesToBrowse = batch.map(({ nodeId }) => ({
        nodeId,
        browseDirection: BrowseDirection.Forward,
        referenceTypeId: standardNode(ReferenceTypeIds.HierarchicalReferences),
        includeSubtypes: true,
        nodeClassMask: NodeClass.Object | NodeClass.Variable,
        resultMask: ResultMask.BrowseName | ResultMask.NodeClass,
      }))
      const request = new BrowseRequest({ nodesToBrowse, requestedMaxReferencesPerNode: referencesPerPage })
      return (await this.#session.connection.call(request, BrowseResponse)).results
    })
  }

  async #follow(parent: FoundNode, first: BrowseResult): Promise<void> {
    for (let page: BrowseResult | undefined = first; page;) {
      if (/^Bad.*ContinuationPoint/.test(nameOf(page.statusCode))) this.isCut = true
      for (const reference of page.references ?? []) this.#add(parent, reference)
      if (!page.continuationPoint?.length) return
      const isEnough = ++this.#pages > maxPages || this.#seen.size >= maxNodes
      const request: BrowseNextRequest = new BrowseNextRequest({
        continuationPoints: [page.continuationPoint],
        releaseContinuationPoints: isEnough,
      })
      const response = await this.#session.connection.call(request, BrowseNextResponse).catch(unlessRefusal)
      page = isEnough ? undefined : response?.results?.[0]
      this.isCut ||= !page
    }
  }

  #add({ names }: FoundNode, { nodeId: target, browseName, nodeClass }: ReferenceDescription): void {
    if (target.serverIndex || target.namespaceUri) return
    const nodeId = new NodeId(target.identifierType, target.value, target.namespace)
    if (this.#seen.has(String(nodeId))) return
    if (names.length >= maxDepth || this.#seen.size >= maxNodes) this.isCut = true
    else {
      const name = (browseName.name ?? '').slice(0, maxNameLength).replaceAll(/\p{Cc}/gu, ' ')
      this.#seen.add(String(nodeId))
      this.#queue.push({ nodeId, names: [...names, name], isVariable: nodeClass === NodeClass.Variable })
    }
  }
}
