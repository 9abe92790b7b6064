import { formatType } from '../../ports/types.ts'
import { formatValue, type Value } from '../../ports/values.ts'
import { type ChannelReport, type DeviceReport, hasFailed, type TypedValue } from './report.ts'

/** JSON has no 64-bit integers and no NaN, so those become text. A REAL gets the digits that people are shown. */
function plain({ type, value }: TypedValue): unknown {
  if (type.kind === 'array') return (value as Value[]).map((each) => plain({ type: type.element, value: each }))
  if (typeof value === 'number' && Number.isFinite(value)) return Number(formatValue(type, value))
  return typeof value === 'number' || typeof value === 'bigint' ? String(value) : value
}

function channelData({ type, bytes, raw, value, otherOrders, ...rest }: ChannelReport): object {
  return {
    ...rest,
    type: formatType(type),
    bytes: bytes?.toString('hex'),
    raw: raw && plain(raw),
    value: value && plain(value),
    otherOrders: otherOrders?.map((other) => ({ ...other.settings, value: plain(other.value) })),
  }
}

/** What `-o` prints for one device. */
export function reportData(report: DeviceReport): object {
  const { channels, browsed, frames, omittedFrames, ...rest } = report
  return {
    ...rest,
    ok: !hasFailed(report),
    channels: channels.map(channelData),
    offered: browsed?.offered.map(({ channel, path, isWritable }) => ({ channel, path, writable: isWritable })),
    hasMore: browsed?.isCut,
    frames: frames.map(({ atMs, direction, content, omitted }) => ({
      atMs,
      direction,
      ...(typeof content === 'string' ? { text: content } : { hex: content.toString('hex') }),
      omitted: omitted || undefined,
    })),
    omittedFrames: omittedFrames || undefined,
  }
}
