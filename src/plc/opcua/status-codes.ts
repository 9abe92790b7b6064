import { DataValue } from 'node-opcua-data-value'
import type { NumericRange } from 'node-opcua-numeric-range'
import { type StatusCode, StatusCodes } from 'node-opcua-status-code'
import type { Variant } from 'node-opcua-variant'
import { combine, flawOf, type Grade, type Quality } from '../../ports/quality.ts'
import { type DataType, sizeOf } from '../../ports/types.ts'
import { shapeOf } from './variants.ts'

const statusCodes: Record<Grade, StatusCode> = {
  good: StatusCodes.Good,
  forced: StatusCodes.GoodLocalOverride,
  undelivered: StatusCodes.Uncertain,
  stale: StatusCodes.UncertainNoCommunicationLastUsableValue,
  zeroed: StatusCodes.UncertainSubstituteValue,
  noData: StatusCodes.BadNoCommunication,
}

/** It has no server timestamp, so the library never takes it for fresh. `now` is when the value was read. */
export function dataValueOf(value: Variant, quality: Quality, now: Date): DataValue {
  // A Bad status has no value, and would hide the parts that are sound.
  const statusCode = quality.parts && flawOf(quality) ? StatusCodes.UncertainSubNormal : statusCodes[quality.grade]
  if (statusCode.isBad()) return new DataValue({ statusCode })
  const sourceTimestamp = quality.sourceTime === undefined ? now : new Date(quality.sourceTime)
  return Object.assign(new DataValue({ statusCode, sourceTimestamp }), { value })
}

/** The quality of those elements of an array that an index range selects. */
export function qualityOfRange(type: DataType, whole: Quality, range: NumericRange): Quality {
  if (!whole.parts || type.kind !== 'array' || range.isEmpty() || !range.isValid()) return whole
  const { item, dimensions } = shapeOf(type)
  const size = sizeOf(item)
  const offsets = Array.from({ length: sizeOf(type) / size }, (_none, index) => index * size)
  const selected = range.extract_values(offsets, dimensions.length > 1 ? dimensions : undefined).array ?? []
  return combine(whole.parts.filter(({ from, to }) => selected.some((offset) => offset < to && from < offset + size)))
}
