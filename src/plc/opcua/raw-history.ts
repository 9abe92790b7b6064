import type { ISessionContext } from 'node-opcua-address-space'
import { isMinDate } from 'node-opcua-basic-types'
import { DataValue, TimestampsToReturn } from 'node-opcua-data-value'
import { type StatusCode, StatusCodes } from 'node-opcua-status-code'
import {
  HistoryData,
  type HistoryReadRequest,
  HistoryReadResult,
  type HistoryReadValueId,
  ReadRawModifiedDetails,
} from 'node-opcua-types'
import { rights } from '../../protocol/access/roles.ts'
import { type LoggedValue, type RowQuery, historyService } from '../../protocol/services/history.ts'
import type { Client } from '../../rpc/service.ts'
import type { Logins } from './logins.ts'
import type { Accessor } from './plc-ua-server.ts'
import type { PortNodes } from './port-nodes.ts'
import { toVariant } from './variants.ts'

/** For all nodes of one answer together. */
export const maxHistoryValues = 10_000

type History = Client<typeof historyService.methods>

/** Its time is in microseconds since 1970. A bound that was not found has no value. */
interface Logged {
  time: number
  value?: LoggedValue
}

/** From `start`, which is included, toward `end`, which is not. Either may be open. */
interface Span {
  start?: number
  end?: number
  isBackward: boolean
}

const endOfTimeUs = 9e15
const asQueryTime = (us: number): number => Math.min(Math.max(us, 0), endOfTimeUs) / 1000
const timeOf = (date: Date | null): number | undefined => (!date || isMinDate(date) ? undefined : date.getTime() * 1000)

function spanOf({ startTime, endTime, numValuesPerNode }: ReadRawModifiedDetails): Span {
  const [start, end] = [timeOf(startTime), timeOf(endTime)]
  if (start === undefined && numValuesPerNode > 0) return { start: end, isBackward: true }
  if (start === undefined || end === undefined) return { start, end, isBackward: false }
  // Equal times ask for that moment, which clients know to the millisecond.
  return { start, end: start === end ? end + 1000 : end, isBackward: end < start }
}

async function take(history: History, path: string, { start, end, isBackward }: Span, most: number): Promise<Logged[]> {
  const [from, to] = isBackward ? [(end ?? -1) + 1, (start ?? endOfTimeUs) + 1] : [start ?? 0, end ?? endOfTimeUs]
  const query: RowQuery = { variables: [path], from: asQueryTime(from), to: asQueryTime(to), descending: isBackward }
  const found: Logged[] = []
  for await (const { rows } of history.rows(query)) {
    for (const { time, values } of rows) {
      const [value = null] = values
      if (value !== null && found.push({ time: Math.round(time * 1000), value }) === most) return found
    }
  }
  return found
}

async function bound(history: History, path: string, time: number, isBackward: boolean): Promise<Logged> {
  return (await take(history, path, { start: time, isBackward }, 1))[0] ?? { time }
}

/** The values of one answer, and where the next begins. */
async function page(
  history: History,
  path: string,
  details: ReadRawModifiedDetails,
  { resumeAt, most }: { resumeAt: number | undefined; most: number },
): Promise<{ values: Logged[]; next?: number }> {
  const span = spanOf(details)
  const { start, end, isBackward } = span
  const values = await take(history, path, { ...span, start: resumeAt ?? start }, most + 1)
  if (details.returnBounds && start !== undefined && resumeAt === undefined && values[0]?.time !== start)
    values.unshift(await bound(history, path, start, !isBackward))
  if (details.returnBounds && end !== undefined && values.length <= most) {
    const last = await bound(history, path, end, isBackward)
    // Where it does not fit, the next answer has only this.
    if (values.length === most) return { values, next: end }
    values.push(last)
  }
  return { values: values.slice(0, most), next: values[most]?.time }
}

const refused = (statusCode: StatusCode): HistoryReadResult => new HistoryReadResult({ statusCode })

/** ReadRaw from the LoggerSessions. A continuation point is the next value's time, so the server keeps none. */
export function historyReader(history: History, ports: PortNodes, logins: Logins): Accessor['historyRead'] {
  async function readNode(
    context: ISessionContext,
    request: HistoryReadRequest,
    { nodeId, continuationPoint }: HistoryReadValueId,
  ): Promise<HistoryReadResult> {
    const { historyReadDetails: details, timestampsToReturn, nodesToRead } = request
    const variable = ports.find(nodeId)?.variable
    if (!logins.may(context, rights.readOpcUa) || !logins.may(context, rights.readHistory))
      return refused(StatusCodes.BadUserAccessDenied)
    if (!variable) return refused(StatusCodes.BadNodeIdUnknown)
    if (!variable.isLogged || !(details instanceof ReadRawModifiedDetails) || details.isReadModified)
      return refused(StatusCodes.BadHistoryOperationUnsupported)
    if (request.releaseContinuationPoints) return refused(StatusCodes.Good)
    const resumeAt = continuationPoint?.length === 8 ? continuationPoint.readDoubleLE() : undefined
    if (continuationPoint?.length && !Number.isFinite(resumeAt)) return refused(StatusCodes.BadContinuationPointInvalid)

    const most = Math.min(
      details.numValuesPerNode || Infinity,
      Math.floor(maxHistoryValues / (nodesToRead?.length ?? 1)),
    )
    const { values, next } = await page(history, variable.path, details, { resumeAt, most })
    const dataValues = values.map(({ time, value }) => {
      const [date, picoseconds] = [new Date(Math.floor(time / 1000)), (time % 1000) * 1e6]
      return new DataValue({
        ...(value === undefined
          ? { statusCode: StatusCodes.BadBoundNotFound }
          : { value: toVariant(variable.type, value, ports.types.encodingOf) }),
        ...(timestampsToReturn !== TimestampsToReturn.Server && {
          sourceTimestamp: date,
          sourcePicoseconds: picoseconds,
        }),
        ...(timestampsToReturn !== TimestampsToReturn.Source && {
          serverTimestamp: date,
          serverPicoseconds: picoseconds,
        }),
      })
    })
    return new HistoryReadResult({
      statusCode: values.length > 0 ? StatusCodes.Good : StatusCodes.GoodNoData,
      continuationPoint: next === undefined ? undefined : Buffer.from(Float64Array.of(next).buffer),
      historyData: new HistoryData({ dataValues }),
    })
  }

  return (context, request) =>
    Promise.all(
      (request.nodesToRead ?? []).map((node) =>
        readNode(context, request, node).catch(() => refused(StatusCodes.BadDataUnavailable)),
      ),
    )
}
