import { AttributeIds } from 'node-opcua-data-model'
import { NodeId } from 'node-opcua-nodeid'
import { WriteRequest, WriteResponse } from 'node-opcua-types'
import type { Variant } from 'node-opcua-variant'
import type { Value } from '../../../../ports/values.ts'
import type { Point, WriteOutcome } from '../thread-service.ts'
import { type NodeType, nodeTypeFor, variantOf } from './conversion.ts'
import { nodeTypesOf } from './node-types.ts'
import type { Session } from './session.ts'
import { causeOf, isGood, nameOf, ServiceRefusal } from './statuses.ts'

interface Target {
  /** Or why it cannot be written. */
  found: { nodeId: NodeId; type: NodeType } | string
  foundAt: number
  /** The last write failed, so the node may have come, gone or changed its type. */
  isDoubted: boolean
}

const lookAgainMs = 500

/** Writes each output in the exact type of its variable, which servers insist on. */
export class Outputs {
  readonly #session: Session
  readonly #targets = new Map<string, Target>()

  constructor(session: Session) {
    this.#session = session
  }

  keepOnly(keys: ReadonlySet<string>): void {
    for (const key of this.#targets.keys()) if (!keys.has(key)) this.#targets.delete(key)
  }

  async write(outputs: readonly (Point & { value: Value })[]): Promise<WriteOutcome> {
    const targets = await this.#targetsOf(outputs)
    const unwritten = new Map<string, string>()
    const writes: { key: string; nodeId: NodeId; value: Variant }[] = []
    for (const { key, type, value: given } of outputs) {
      const { found } = targets.get(key) as Target
      const value = typeof found === 'string' ? found : variantOf(type, given, found.type)
      if (typeof value === 'string') unwritten.set(key, value)
      else if (typeof found !== 'string') writes.push({ key, nodeId: found.nodeId, value })
    }
    const results = await this.#session.eachOf('write', writes, async (batch) => {
      // Many servers refuse a write that has a timestamp.
      const nodesToWrite = batch.map(({ nodeId, value }) => ({
        nodeId,
        attributeId: AttributeIds.Value,
        value: { value },
      }))
      return (await this.#session.connection.call(new WriteRequest({ nodesToWrite }), WriteResponse)).results
    })
    for (const [index, { key }] of writes.entries()) {
      const result = results[index]
      if (result instanceof ServiceRefusal) {
        // One of them may have spoilt the call for the others.
        if (writes.length > 1) return { refusal: result.message }
        unwritten.set(key, result.message)
      } else if (result && !isGood(result)) unwritten.set(key, causeOf(nameOf(result)))
    }
    for (const [key, target] of targets) target.isDoubted = unwritten.has(key)
    return { unwritten }
  }

  async #targetsOf(points: readonly Point[]): Promise<Map<string, Target>> {
    const targets = new Map<string, Target>()
    const unknown: Point[] = []
    for (const point of points) {
      const target = this.#targets.get(point.key)
      if (target && !(target.isDoubted && performance.now() - target.foundAt > lookAgainMs))
        targets.set(point.key, target)
      else unknown.push(point)
    }
    if (unknown.length === 0) return targets
    const resolved = await this.#session.resolve(unknown.map(({ nodeId }) => nodeId))
    const nodes = resolved.filter((each) => each instanceof NodeId)
    const types = (await nodeTypesOf(this.#session, nodes, await this.#session.readValues(nodes))).values()
    for (const [index, point] of unknown.entries()) {
      const nodeId = resolved[index] as NodeId | string
      const type = typeof nodeId === 'string' ? nodeId : (types.next().value ?? nodeTypeFor(point.type))
      const found = typeof type === 'string' ? type : { nodeId: nodeId as NodeId, type }
      const target = { found, foundAt: performance.now(), isDoubted: false }
      targets.set(point.key, target)
      this.#targets.set(point.key, target)
    }
    return targets
  }
}
