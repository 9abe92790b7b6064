import { shortName } from './layout.ts'

/** From best to worst. Those after `forced` are flaws. */
const grades = ['good', 'forced', 'undelivered', 'stale', 'zeroed', 'noData'] as const
export type Grade = (typeof grades)[number]

/** Why a value is not what is at the device's terminals now. */
export interface Flaw {
  /**
   * `stale` is the last value of a lost device, `zeroed` the zero that `onLinkLoss` puts in its place, and `noData`
   * that of a device that has never answered. `undelivered` is an output that its device may not have.
   */
  grade: Exclude<Grade, 'good' | 'forced'>
  /** Its full name. Absent where the PLC itself has stopped answering. */
  device?: string
  /** The full name of the input, where the device answers and only that channel has no valid value. */
  channel?: string
  /** When the device last answered, in milliseconds since 1970. */
  sourceTime?: number
}

/** How far a value can be trusted. Without a `sourceTime`, a good value is of the present moment. */
export interface Quality extends Omit<Flaw, 'grade'> {
  grade: Grade
  /** Where the members or elements differ in grade. */
  parts?: QualityPart[]
}

/** The bytes of a value from `from` up to `to`. */
export interface QualityPart {
  from: number
  to: number
  quality: Quality
}

export const good: Quality = { grade: 'good' }

export function flawOf({ grade, device, channel, sourceTime }: Quality): Flaw | undefined {
  return grade === 'good' || grade === 'forced' ? undefined : { grade, device, ...(channel && { channel }), sourceTime }
}

/** A value is as bad as its worst part. A flawed one is as old as its oldest flaw, and another as new as its newest part. */
export function combine(parts: QualityPart[]): Quality {
  const rank = parts.reduce((worst, { quality }) => Math.max(worst, grades.indexOf(quality.grade)), 0)
  const [first = good, ...others] = parts.map(({ quality }) => quality).filter(({ grade }) => grade === grades[rank])
  const direction = flawOf(first) ? -1 : 1
  const timeOf = ({ sourceTime = Infinity }: Quality): number => direction * sourceTime
  const decisive = others.reduce((chosen, each) => (timeOf(each) > timeOf(chosen) ? each : chosen), first)
  return others.length + 1 < parts.length ? { ...decisive, parts } : decisive
}

/** The mark that stands beside a value. */
export const markOf = ({ grade }: Flaw): string => (grade === 'noData' ? 'no data' : grade)

export function causeOf({ grade, device, channel, sourceTime }: Flaw, formatTime: (time: number) => string): string {
  const source = device === undefined ? 'the PLC' : shortName(device)
  if (grade === 'undelivered') return `${source} has not confirmed this value`
  if (channel !== undefined)
    return `${shortName(channel)} has had no valid value ${sourceTime === undefined ? 'yet' : `since ${formatTime(sourceTime)}`}`
  return sourceTime === undefined
    ? `${source} has not answered yet`
    : `${source} last answered at ${formatTime(sourceTime)}`
}
