import type { Request, Response } from 'node-opcua-client'
import { DataValue } from 'node-opcua-data-value'
import { StatusCode } from 'node-opcua-status-code'
import { DataChangeNotification, MonitoredItemCreateRequest, PublishResponse, WriteValue } from 'node-opcua-types'
import { DataType as UaType } from 'node-opcua-variant'
import { itemsOf } from './conversion.ts'
import { isGood, nameOf } from './statuses.ts'

export type Trace = (direction: 'sent' | 'received', text: string) => void

const maxShown = 8
const maxItemLength = 100

/** Only these fields of a message are shown, so a login never is. */
const listFields = ['nodesToRead', 'nodesToWrite', 'nodesToBrowse', 'itemsToCreate', 'results']

function describeValue({ statusCode, value }: DataValue): string {
  if (!isGood(statusCode)) return nameOf(statusCode)
  const items = itemsOf(value).slice(0, maxItemLength)
  return `${UaType[value.dataType]} ${items.map((each) => (each instanceof Date ? each.toJSON() : String(each))).join(' ')}`
}

function describeItem(item: unknown): string {
  if (item instanceof DataValue) return describeValue(item)
  if (item instanceof StatusCode) return nameOf(item)
  if (item instanceof WriteValue) return `${item.nodeId.toString()} = ${describeValue(item.value)}`
  if (item instanceof MonitoredItemCreateRequest) return describeItem(item.itemToMonitor)
  const { nodeId, statusCode } = item as { nodeId?: { toString(): string }; statusCode?: StatusCode }
  return nodeId?.toString() ?? (statusCode ? nameOf(statusCode) : '')
}

function listIn(message: Request | Response): unknown[] {
  if (message instanceof PublishResponse)
    return (message.notificationMessage.notificationData ?? []).flatMap((data) =>
      data instanceof DataChangeNotification ? (data.monitoredItems ?? []).map(({ value }) => value) : [],
    )
  return listFields.flatMap((field) => (Reflect.get(message, field) as unknown[] | null | undefined) ?? [])
}

/** One line. What the server sent is cut short, and has no control characters. */
export function describeMessage(message: Request | Response): string {
  const list = listIn(message)
  const shown = list.slice(0, maxShown).map((item) => describeItem(item).slice(0, maxItemLength))
  if (list.length > maxShown) shown.push(`and ${list.length - maxShown} more`)
  return `${message.schema.name} ${shown.join(', ')}`.trim().replaceAll(/\p{Cc}/gu, ' ')
}
