import { AttributeIds } from 'node-opcua-data-model'
import { type DataValue, TimestampsToReturn } from 'node-opcua-data-value'
import type { NodeId } from 'node-opcua-nodeid'
import {
  CreateMonitoredItemsRequest,
  CreateMonitoredItemsResponse,
  CreateSubscriptionRequest,
  CreateSubscriptionResponse,
  DataChangeNotification,
  DeleteMonitoredItemsRequest,
  DeleteMonitoredItemsResponse,
  DeleteSubscriptionsRequest,
  DeleteSubscriptionsResponse,
  MonitoringMode,
  PublishRequest,
  PublishResponse,
  StatusChangeNotification,
  type SubscriptionAcknowledgementOptions,
} from 'node-opcua-types'
import { pause } from '../../../../pacing/backoff.ts'
import { errorMessage } from '../../../../resources/error-message.ts'
import { longestWaitMs, sessionTimeoutMs } from './connection.ts'
import type { Lifeline } from './lifeline.ts'
import type { Session } from './session.ts'
import { causeOf, isGood, nameOf, ServiceRefusal, unlessRefusal } from './statuses.ts'

type OnValue = (handle: number, value: DataValue) => void

const maxNotificationsPerPublish = 1000
const refusedPauseMs = 50
const silent = 'the subscription is silent: the server sends neither values nor keep-alives'

/** The one subscription of a session. It cuts the lifeline when the server stops publishing. */
export class Subscription {
  readonly #session: Session
  readonly #lifeline: Lifeline
  readonly #onValue: OnValue
  #id: number | undefined
  /** How long the server may take between two messages, by its own word. */
  #keepAliveMs = 0
  #onHeard: (() => void) | undefined

  constructor(session: Session, lifeline: Lifeline, onValue: OnValue) {
    this.#session = session
    this.#lifeline = lifeline
    this.#onValue = onValue
  }

  /** Starts to publish at the present pace. An earlier subscription ends, with its items. */
  async start(): Promise<void> {
    const { connection } = this.#session
    const { pace, beatMs } = this.#lifeline
    const intervalMs = Math.min(pace.pollMs, beatMs)
    const request = new CreateSubscriptionRequest({
      requestedPublishingInterval: intervalMs,
      requestedMaxKeepAliveCount: Math.floor(beatMs / intervalMs),
      requestedLifetimeCount: Math.ceil(sessionTimeoutMs / intervalMs),
      maxNotificationsPerPublish,
      publishingEnabled: true,
    })
    const earlier = this.#id
    const created = await connection.call(request, CreateSubscriptionResponse)
    const revisedMs = created.revisedPublishingInterval * Math.max(1, created.revisedMaxKeepAliveCount)
    this.#keepAliveMs = Math.min(Math.max(beatMs, revisedMs || 0), 3 * sessionTimeoutMs)
    this.#id = created.subscriptionId
    this.#expectMessage()
    if (earlier === undefined) this.#publish().catch((error: unknown) => this.#lifeline.cut(errorMessage(error)))
    else {
      const ending = new DeleteSubscriptionsRequest({ subscriptionIds: [earlier] })
      await connection.call(ending, DeleteSubscriptionsResponse).catch(unlessRefusal)
    }
  }

  /** Answers the server's number of each item, or why it is not monitored. */
  async add(items: readonly { nodeId: NodeId; handle: number }[]): Promise<(number | string)[]> {
    const results = await this.#session.eachOf('monitor', items, async (batch) => {
      const samplingInterval = this.#lifeline.pace.pollMs
      const request = new CreateMonitoredItemsRequest({
        subscriptionId: this.#id,
        timestampsToReturn: TimestampsToReturn.Neither,
        itemsToCreate: batch.map(({ nodeId, handle }) => ({
          itemToMonitor: { nodeId, attributeId: AttributeIds.Value },
          monitoringMode: MonitoringMode.Reporting,
          requestedParameters: { clientHandle: handle, samplingInterval, queueSize: 1, discardOldest: true },
        })),
      })
      return (await this.#session.connection.call(request, CreateMonitoredItemsResponse)).results
    })
    return results.map((result) => {
      if (result instanceof ServiceRefusal) return result.message
      return isGood(result.statusCode) ? result.monitoredItemId : causeOf(nameOf(result.statusCode))
    })
  }

  async remove(itemIds: readonly number[]): Promise<void> {
    await this.#session.eachOf('monitor', itemIds, async (monitoredItemIds) => {
      const request = new DeleteMonitoredItemsRequest({ subscriptionId: this.#id, monitoredItemIds })
      return (await this.#session.connection.call(request, DeleteMonitoredItemsResponse)).results
    })
  }

  #expectMessage(): void {
    this.#onHeard?.()
    const heard = new Promise<void>((resolve) => (this.#onHeard = resolve))
    this.#lifeline.within(heard, this.#keepAliveMs + this.#lifeline.pace.timeoutMs, silent).catch(() => undefined)
  }

  async #publish(): Promise<never> {
    for (let subscriptionAcknowledgements: SubscriptionAcknowledgementOptions[] = []; ;) {
      const request = new PublishRequest({ subscriptionAcknowledgements })
      const response = await this.#session.connection.call(request, PublishResponse, longestWaitMs).catch(unlessRefusal)
      if (!response) await pause(refusedPauseMs, this.#lifeline.signal)
      else if (response.subscriptionId === this.#id) {
        const { subscriptionId, notificationMessage } = response
        const { sequenceNumber, notificationData } = notificationMessage
        subscriptionAcknowledgements = notificationData?.length ? [{ subscriptionId, sequenceNumber }] : []
        this.#expectMessage()
        for (const data of notificationData ?? []) this.#take(data)
      }
    }
  }

  #take(data: unknown): void {
    if (data instanceof DataChangeNotification)
      for (const { clientHandle, value } of data.monitoredItems ?? []) this.#onValue(clientHandle, value)
    else if (data instanceof StatusChangeNotification) {
      const status = nameOf(data.status)
      // Some servers tell in this way that one monitored node was deleted.
      if (status !== 'BadNodeIdUnknown') throw new Error(`the server ended the subscription (${status})`)
    }
  }
}
