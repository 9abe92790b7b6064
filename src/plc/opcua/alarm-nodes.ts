import { setImmediate as breathe } from 'node:timers/promises'
import type { AddressSpace, ISessionContext, UADiscreteAlarmEx, UAObject } from 'node-opcua-address-space'
import type { LocalizedText } from 'node-opcua-data-model'
import { NodeId, NodeIdType } from 'node-opcua-nodeid'
import { StatusCodes } from 'node-opcua-status-code'
import type { CallMethodResultOptions } from 'node-opcua-types'
import type { Variant } from 'node-opcua-variant'
import { takingTurns } from '../../pacing/turns.ts'
import { rights } from '../../protocol/access/roles.ts'
import { type Alarm, alarmsService } from '../../protocol/services/alarms.ts'
import type { Client } from '../../rpc/service.ts'
import type { Logins } from './logins.ts'

type Action = 'acknowledge' | 'confirm'

interface AlarmNode {
  node: UADiscreteAlarmEx
  alarm: Alarm
}

/** The alarms under `Server/Alarms`. Their state lives in the PLC, so an event follows only once it has changed there. */
export class AlarmNodes {
  readonly #space: AddressSpace
  readonly #alarms: Client<typeof alarmsService.methods>
  readonly #logins: Logins
  readonly #folder: UAObject
  readonly #nodes = new Map<string, AlarmNode>()
  readonly #inTurn = takingTurns()

  constructor(space: AddressSpace, alarms: Client<typeof alarmsService.methods>, logins: Logins) {
    const { server } = space.rootFolder.objects
    space.installAlarmsAndConditionsService()
    this.#space = space
    this.#alarms = alarms
    this.#logins = logins
    this.#folder = space.getOwnNamespace().addObject({
      nodeId: 's=Alarms',
      browseName: 'Alarms',
      componentOf: server,
      eventSourceOf: server,
      eventNotifier: 1,
    })
  }

  /** In order. Making an alarm's nodes takes milliseconds, so requests are answered in between. */
  show(alarms: readonly Alarm[]): Promise<void> {
    return this.#inTurn(async () => {
      for (const alarm of alarms) {
        if (!this.#nodes.has(alarm.id)) await breathe()
        this.#announce(alarm)
        if (alarm.renamedTo !== undefined) this.#remove(alarm.id)
      }
    })
  }

  #announce(alarm: Alarm): void {
    const entry = this.#nodes.get(alarm.id) ?? this.#add(alarm)
    const { active, acknowledged, confirmed, message, severity, user = '' } = (entry.alarm = alarm)
    const state = entry.node.currentBranch()
    state.setActiveState(active)
    state.setAckedState(acknowledged)
    state.setConfirmedState(confirmed)
    state.setClientUserId(user)
    if (!user) state.setComment('')
    const retain = active || !acknowledged || !confirmed
    entry.node.raiseNewCondition({
      message,
      severity,
      retain,
      quality: StatusCodes.Good,
      time: new Date(alarm.timestamp),
    })
  }

  #add(alarm: Alarm): AlarmNode {
    const namespace = this.#space.getOwnNamespace()
    const node = namespace.instantiateDiscreteAlarm('DiscreteAlarmType', {
      nodeId: new NodeId(NodeIdType.STRING, `Alarms/${alarm.id}`, namespace.index),
      browseName: { name: alarm.id, namespaceIndex: namespace.index },
      conditionName: alarm.id,
      componentOf: this.#folder,
      conditionSource: this.#folder,
      inputNode: NodeId.nullNodeId,
      optionals: ['ConfirmedState', 'Confirm'],
    })
    const entry = { node, alarm }
    for (const action of ['acknowledge', 'confirm'] as const) {
      const method = node[action]
      if (!method) continue
      method.bindMethod((args: Variant[], context: ISessionContext) => this.#act(entry, action, args, context))
      this.#logins.offer(method, rights.acknowledgeAlarms)
    }
    this.#nodes.set(alarm.id, entry)
    return entry
  }

  #remove(id: string): void {
    const entry = this.#nodes.get(id)
    if (entry) this.#space.deleteNode(entry.node)
    this.#nodes.delete(id)
  }

  async #act(
    { node, alarm }: AlarmNode,
    action: Action,
    [eventId, comment]: Variant[],
    context: ISessionContext,
  ): Promise<CallMethodResultOptions> {
    const state = node.currentBranch()
    if (!(eventId?.value as Buffer | null)?.equals(state.getEventId()))
      return { statusCode: StatusCodes.BadEventIdUnknown }
    if (action === 'acknowledge' && alarm.acknowledged)
      return { statusCode: StatusCodes.BadConditionBranchAlreadyAcked }
    if (action === 'confirm' && alarm.confirmed) return { statusCode: StatusCodes.BadConditionBranchAlreadyConfirmed }
    if (action === 'confirm' && !alarm.acknowledged) return { statusCode: StatusCodes.BadInvalidState }
    state.setComment(((comment?.value as LocalizedText | null)?.text ?? '').slice(0, 1000))
    await this.#alarms[action]({ id: alarm.id }, { user: this.#logins.nameOf(context) })
    return { statusCode: StatusCodes.Good }
  }
}
