import { shortName } from '../../ports/layout.ts'
import { grants } from '../../ports/port-directory.ts'
import type { Grade } from '../../ports/quality.ts'
import { type DataType, sizeOf, storageOf } from '../../ports/types.ts'
import { readers, readValue, type Value, viewOf } from '../../ports/values.ts'
import type { PublisherContent } from '../../protocol/parts/mqtt-publisher.ts'
import { type Change, type ValueType, valueTypeOf } from './entry.ts'
import type { Catalog, Sample, SampledVariable } from './thread-services.ts'

type Rules = Pick<PublisherContent, 'deadband' | 'deadbands' | 'writable'>

interface Followed {
  sampled: SampledVariable
  name: string
  type: ValueType
  deadband: number
  isWritable: boolean
  /** Absent for strings and arrays, which are decoded only if their bytes have changed. */
  read?: (view: DataView, offset: number) => Value
  value: Value
  grade: Grade
  sourceTime?: number
  sentValue?: Value
  sentGrade: Grade
}

/** The lowest bit of a status word matters as much as its highest. */
function isQuantity(type: DataType): boolean {
  return type.kind === 'array'
    ? isQuantity(type.element)
    : type.kind === 'elementary' && !/BYTE|WORD|CHAR/.test(type.name)
}

function differs(now: Value, sent: Value | undefined, deadband: number): boolean {
  if (now === sent || Object.is(now, sent)) return false
  // Written so that a step to or from NaN always counts.
  if (typeof now === 'number' && typeof sent === 'number') return !(Math.abs(now - sent) <= deadband)
  if (typeof now === 'bigint' && typeof sent === 'bigint') return Math.abs(Number(now - sent)) > deadband
  if (!Array.isArray(now) || !Array.isArray(sent) || now.length !== sent.length) return true
  return now.some((element, index) => differs(element, sent[index], deadband))
}

function isSameIn({ type, offset }: SampledVariable, one: Uint8Array, other: Uint8Array): boolean {
  const end = offset + sizeOf(type)
  return Buffer.compare(one.subarray(offset, end), other.subarray(offset, end)) === 0
}

function send(variable: Followed): Change {
  const { name, type, value, grade, sourceTime, sentGrade } = variable
  variable.sentValue = value
  variable.sentGrade = grade
  return { name, type, value, grade, sourceTime, isRegraded: grade !== sentGrade }
}

/** Knows what was last sent of each variable, and tells what is worth sending now. */
export class ChangeDetector {
  #variables: Followed[] = []
  #byName = new Map<string, Followed>()
  #spans: Uint8Array[] = []

  /** Answers whether the names, the types or the rights differ from those before. */
  follow({ variables }: Catalog, { deadband, deadbands, writable }: Rules): boolean {
    const before = this.#byName
    let isReshaped = before.size !== variables.length
    this.#variables = variables.map((sampled): Followed => {
      const [name, type] = [shortName(sampled.path), valueTypeOf(sampled.type)]
      const isWritable = sampled.canBeWritten && grants(writable, sampled)
      const known = before.get(name)?.type === type ? before.get(name) : undefined
      isReshaped ||= known?.isWritable !== isWritable
      const own = deadbands.find(({ variable }) => grants([variable], sampled))
      return {
        sampled,
        name,
        type,
        isWritable,
        deadband: own?.deadband ?? (isQuantity(sampled.type) ? deadband : 0),
        read: sampled.type.kind === 'elementary' ? readers[storageOf[sampled.type.name]] : undefined,
        value: 0,
        grade: 'good',
        sourceTime: undefined,
        sentValue: known?.sentValue,
        sentGrade: known?.sentGrade ?? 'good',
      }
    })
    this.#byName = new Map(this.#variables.map((variable) => [variable.name, variable]))
    this.#spans = []
    return isReshaped
  }

  absorb({ spans, marks }: Sample): void {
    const views = spans.map(viewOf)
    for (const variable of this.#variables) {
      const { sampled, read } = variable
      const [view, earlier] = [views[sampled.span] as DataView, this.#spans[sampled.span]]
      if (read) variable.value = read(view, sampled.offset)
      else if (!earlier || !isSameIn(sampled, earlier, spans[sampled.span] as Uint8Array))
        variable.value = readValue(sampled.type, view, sampled.offset)
      variable.grade = 'good'
      variable.sourceTime = undefined
    }
    for (const [index, grade, sourceTime] of marks) {
      const variable = this.#variables[index] as Followed
      variable.grade = grade
      variable.sourceTime = sourceTime
    }
    this.#spans = spans
  }

  /** The PLC has stopped answering, and its last values were of this time. */
  markStale(sourceTime: number): void {
    for (const variable of this.#variables)
      if (variable.grade === 'good' || variable.grade === 'forced')
        Object.assign(variable, { grade: 'stale', sourceTime })
  }

  /** What has changed since it was last sent. It now counts as sent. */
  changes(): Change[] {
    const changes: Change[] = []
    for (const each of this.#variables)
      if (each.grade !== each.sentGrade || differs(each.value, each.sentValue, each.deadband)) changes.push(send(each))
    return changes
  }

  /** The same for every variable. */
  everything(): Change[] {
    return this.#variables.map(send)
  }

  /** Whoever wrote these waits to see the outcome, even if it lies within the deadband. */
  sendAgain(paths: readonly string[]): void {
    for (const path of paths) {
      const variable = this.#byName.get(shortName(path)) ?? this.#byName.get(shortName(path).replace(/\[[^[]*\]$/, ''))
      if (variable) variable.sentValue = undefined
    }
  }

  isWritable(name: string): boolean {
    return this.#byName.get(name)?.isWritable ?? false
  }
}
