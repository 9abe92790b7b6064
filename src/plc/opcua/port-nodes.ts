import { setImmediate as breathe } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import type { BaseNode, INamespace, ISessionContext, UAObject, UAVariable } from 'node-opcua-address-space'
import { AccessLevelFlag, AttributeIds } from 'node-opcua-data-model'
import { DataValue, extractRange } from 'node-opcua-data-value'
import { coerceNodeId, NodeId, NodeIdType } from 'node-opcua-nodeid'
import { NumericRange } from 'node-opcua-numeric-range'
import type { MonitoredItem } from 'node-opcua-server'
import { type StatusCode, StatusCodes } from 'node-opcua-status-code'
import { PermissionType, type WriteValue } from 'node-opcua-types'
import { DataType as UaType } from 'node-opcua-variant'
import { takingTurns } from '../../pacing/turns.ts'
import { good, type Quality } from '../../ports/quality.ts'
import type { DataType } from '../../ports/types.ts'
import type { Assignment } from '../../protocol/services/plc.ts'
import { samplingIntervalsMs } from './plc-ua-server.ts'
import { dataValueOf, qualityOfRange } from './status-codes.ts'
import { StructTypes } from './struct-types.ts'
import type { ProvidedVariable, ServerHost } from './thread-services.ts'
import { fromVariant, toVariant } from './variants.ts'

export interface PortNode {
  variable: ProvidedVariable
  /** Its value is set directly, since the library's setters want a class for each struct. */
  node: UAVariable & { $dataValue: DataValue }
  /** Of the value that was last fetched. */
  fetched?: { quality: Quality; time: Date }
}

type Refreshed = (error: Error | null, value?: DataValue) => void

const nodesPerBreath = 200
const everything = new NumericRange()

/** An index range counts from 0, whatever the array's bounds. */
function targetOf(
  { path, type }: ProvidedVariable,
  { indexRange }: WriteValue,
): { path: string; type: DataType } | StatusCode {
  if (indexRange.isEmpty()) return { path, type }
  if (!indexRange.isValid()) return StatusCodes.BadIndexRangeInvalid
  const [, first, last = first] = /^(\d+)(?::(\d+))?$/.exec(indexRange.toEncodeableString() ?? '') ?? []
  if (type.kind !== 'array' || type.element.kind === 'array' || first === undefined)
    return StatusCodes.BadWriteNotSupported
  const [from, to] = [Number(first), Number(last)]
  if (to >= type.count) return StatusCodes.BadIndexRangeNoData
  return { path: `${path}[${type.lower + from}:${type.lower + to}]`, type: { ...type, count: to - from + 1 } }
}

/** The whole value, with the status and source time of an index range. What the library has refused stays so. */
function judgedBy(range: NumericRange, { variable, fetched }: PortNode, whole: DataValue): DataValue {
  if (!fetched?.quality.parts || whole.statusCode.isBad()) return whole
  return dataValueOf(whole.value, qualityOfRange(variable.type, fetched.quality, range), fetched.time)
}

/** The library applies an index range only to a good value, and hands out any other without copying it. */
function mendReads(entry: PortNode): void {
  const { node } = entry
  const read = node.readValue.bind(node)
  node.readValue = (context, range, encoding) =>
    node.$dataValue.statusCode === StatusCodes.Good
      ? read(context, range, encoding)
      : extractRange(judgedBy(range ?? everything, entry, read(context, undefined, encoding)), range ?? everything)
}

/** The ports as variables under `Objects/PLCnext`. They hold no values: each read and sample asks the PLC. */
export class PortNodes {
  readonly types: StructTypes
  readonly #namespace: INamespace
  readonly #host: ServerHost
  readonly #root: UAObject
  readonly #nodes = new Map<string, PortNode>()
  /** Of components and instances. */
  readonly #folders = new Map<string, UAObject>()
  #waiting: [PortNode, Refreshed][] = []
  readonly #inTurn = takingTurns()

  constructor(namespace: INamespace, host: ServerHost) {
    this.types = new StructTypes(namespace)
    this.#namespace = namespace
    this.#host = host
    this.#root = namespace.addFolder(namespace.addressSpace.rootFolder.objects, { browseName: 'PLCnext' })
  }

  find(nodeId: NodeId): PortNode | undefined {
    return nodeId.namespace === this.#namespace.index ? this.#nodes.get(nodeId.value as string) : undefined
  }

  /** A variable that keeps its path and type keeps its node, and so its monitored items. */
  show(variables: readonly ProvidedVariable[]): Promise<void> {
    return this.#inTurn(async () => {
      this.#prune(new Map(variables.map((variable) => [variable.path, variable])))
      for (const [index, variable] of variables.entries()) {
        this.#place(variable)
        if (index % nodesPerBreath === nodesPerBreath - 1) await breathe()
      }
    })
  }

  /** With an index range, the library reports a change of status only if the value changes too. */
  mendMonitoring(item: MonitoredItem): void {
    const { nodeId, attributeId, indexRange: range } = item.itemToMonitor
    const entry = this.find(coerceNodeId(nodeId))
    if (!entry || attributeId !== AttributeIds.Value || !range || range.isEmpty()) return
    const record = item.recordValue.bind(item)
    item.recordValue = (whole, ...options) => {
      const judged = judgedBy(range, entry, whole)
      const { statusCode } = item.oldDataValue
      // No array or text equals this value.
      if (extractRange(judged, range).statusCode.value !== statusCode.value)
        item.oldDataValue = new DataValue({ statusCode, value: { dataType: UaType.Boolean, value: true } })
      return record(judged, ...options)
    }
  }

  async write(context: ISessionContext, values: readonly WriteValue[]): Promise<StatusCode[]> {
    const parsed = values.map((value) => this.#assignmentOf(context, value))
    const outcomes = await this.#host.write(parsed.filter((each) => 'path' in each)).catch(() => [])
    let next = 0
    return parsed.map((each) => ('path' in each ? StatusCodes[outcomes[next++] ?? 'BadResourceUnavailable'] : each))
  }

  #assignmentOf(context: ISessionContext, value: WriteValue): Assignment | StatusCode {
    const found = this.find(value.nodeId)
    if (!found && !this.#namespace.addressSpace.findNode(value.nodeId)) return StatusCodes.BadNodeIdUnknown
    if (!found || value.attributeId !== AttributeIds.Value) return StatusCodes.BadNotWritable
    if (!context.checkPermission(found.node, PermissionType.Write)) return StatusCodes.BadUserAccessDenied
    const target = targetOf(found.variable, value)
    if (!('path' in target)) return target
    const given = fromVariant(target.type, value.value.value, this.types.encodingOf)
    return given === undefined ? StatusCodes.BadTypeMismatch : { path: target.path, value: given }
  }

  #prune(wanted: ReadonlyMap<string, ProvidedVariable>): void {
    const namespace = this.#namespace
    const gone = new Set<string>()
    for (const [path, { variable }] of this.#nodes)
      if (gone.has(variable.parent) || !isDeepStrictEqual(wanted.get(path)?.type, variable.type)) gone.add(path)
    for (const path of [...gone].reverse()) {
      namespace.deleteNode(this.#idOf(path))
      this.#nodes.delete(path)
    }
    const used = new Set(wanted.values().flatMap(({ parent }) => [parent, parent.split('/')[0]]))
    for (const path of [...this.#folders.keys()].filter((each) => !used.has(each)).reverse()) {
      namespace.deleteNode(this.#idOf(path))
      this.#folders.delete(path)
    }
  }

  #idOf(path: string): NodeId {
    return new NodeId(NodeIdType.STRING, path, this.#namespace.index)
  }

  #parentAt(path: string): BaseNode {
    const known = this.#nodes.get(path)?.node ?? this.#folders.get(path)
    if (known) return known
    const [component = '', instance] = path.split('/')
    const folder = this.#namespace.addObject({
      nodeId: this.#idOf(path),
      browseName: { name: instance ?? component, namespaceIndex: this.#namespace.index },
      organizedBy: instance === undefined ? this.#root : this.#parentAt(component),
      typeDefinition: 'FolderType',
    })
    this.#folders.set(path, folder)
    return folder
  }

  #place(variable: ProvidedVariable): void {
    const { path, parent, type, isWritable, isLogged, description = '' } = variable
    const entry: PortNode = this.#nodes.get(path) ?? {
      variable,
      node: this.#namespace.addVariable({
        nodeId: this.#idOf(path),
        browseName: { name: path.slice(path.lastIndexOf('.') + 1), namespaceIndex: this.#namespace.index },
        componentOf: this.#parentAt(parent),
        minimumSamplingInterval: samplingIntervalsMs[0],
        value: { refreshFunc: (refreshed: Refreshed) => this.#refresh(entry, refreshed) },
        ...this.types.attributesOf(type),
      }) as PortNode['node'],
    }
    const level =
      AccessLevelFlag.CurrentRead |
      (isWritable ? AccessLevelFlag.CurrentWrite : 0) |
      (isLogged ? AccessLevelFlag.HistoryRead : 0)
    Object.assign(entry.node, { accessLevel: level, userAccessLevel: level, historizing: isLogged })
    if ((entry.node.description.text ?? '') !== description) entry.node.setDescription(description)
    entry.node.$dataValue.serverTimestamp = null
    entry.variable = variable
    if (!this.#nodes.has(path)) mendReads(entry)
    this.#nodes.set(path, entry)
  }

  /** All that one request or one sampling round asks for is fetched at once, and so comes from one cycle. */
  #refresh(entry: PortNode, refreshed: Refreshed): void {
    if (this.#waiting.push([entry, refreshed]) === 1) setImmediate(() => void this.#fetch())
  }

  async #fetch(): Promise<void> {
    const waiting = this.#waiting
    this.#waiting = []
    const answer = await this.#host.read(waiting.map(([{ variable }]) => variable.path)).catch(() => undefined)
    const time = new Date()
    const refusal = (statusCode: StatusCode): DataValue => new DataValue({ statusCode, sourceTimestamp: time })
    waiting.forEach(([entry, refreshed], index) => {
      const { node, variable } = entry
      const [value, quality = good] = [answer?.values[index], answer?.qualities[index]]
      entry.fetched = { quality, time }
      try {
        node.$dataValue =
          value === undefined
            ? refusal(StatusCodes.BadNodeIdUnknown)
            : dataValueOf(toVariant(variable.type, value, this.types.encodingOf), quality, time)
      } catch {
        // A change has given the port another type, and its node is about to be replaced.
        node.$dataValue = refusal(StatusCodes.BadTypeMismatch)
      }
      refreshed(null, node.$dataValue)
    })
  }
}
