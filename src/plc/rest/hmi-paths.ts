import type { Port } from '../../ports/layout.ts'
import type { PortRef } from '../../ports/port-directory.ts'
import type { Flaw } from '../../ports/quality.ts'
import { type DataType, formatType, sizeOf } from '../../ports/types.ts'
import type { Value } from '../../ports/values.ts'
import { Plc } from '../plc.ts'
import type { Qualities } from '../quality/qualities.ts'
import { RequestFields } from './request-fields.ts'
import { type Domain, invalidRequest, RestError } from './rest-error.ts'

export const maxPaths = 10_000
/** The thread that answers also exchanges field I/O, so no request may hold it for long. */
const maxValueBytes = 1024 * 1024

const maxPathLength = 1024

export const isHmi = ({ expose }: Port): boolean => expose.includes('hmi')

/** A path as a client wrote it. An index list such as `A[2; 4; 6-8]` stands for several. */
export interface Selection {
  path: string
  refs: PortRef[]
  /** Why it leads nowhere. */
  error?: string
}

/** It is joined to every path, so its length counts thousands of times. */
export function prefixIn(fields: RequestFields, domain: Domain): string {
  const prefix = fields.text('pathPrefix') ?? ''
  if (prefix.length > maxPathLength) throw invalidRequest(domain, `pathPrefix has at most ${maxPathLength} characters`)
  return prefix
}

/** Splits at commas that are not within brackets. */
export function pathsIn(fields: RequestFields, domain: Domain): string[] {
  const given = fields.value('paths')
  const paths: unknown[] = Array.isArray(given) ? given : (fields.text('paths')?.match(/(?:\[[^[\]]*\]|[^,])+/g) ?? [])
  if (paths.length === 0)
    throw new RestError(400, {
      domain,
      reason: domain === 'groups' ? 'missingPaths' : 'invalidRequest',
      message: 'give paths',
    })
  if (paths.length > maxPaths || !paths.every((path) => typeof path === 'string'))
    throw invalidRequest(domain, `paths is a list of at most ${maxPaths} texts`)
  return paths.map((path) => path.trim())
}

function expand(plc: Plc, path: string): string[] {
  const [, head, list] = /^(.*)\[([^[\]]*[;,][^[\]]*)\]$/.exec(path) ?? []
  if (!head || !list) return [path]
  // In an array of arrays a comma parts the dimensions, and otherwise the indices of a list.
  const array = plc.project?.directory.find(head)?.type
  const isGrid = array?.kind === 'array' && array.element.kind === 'array' && !list.includes(';')
  return isGrid ? [path] : list.split(/[;,]/).map((index) => `${head}[${index}]`)
}

function select(plc: Plc, path: string): Selection {
  const refs =
    path.length > maxPathLength ? [undefined] : expand(plc, path).map((each) => plc.project?.directory.find(each))
  if (refs.every((ref) => ref !== undefined) && refs.every(({ port }) => isHmi(port))) return { path, refs }
  return { path, refs: [], error: 'there is no such port, or its expose lacks hmi' }
}

/** Refuses more than one request may read or write. */
export function selectAll(plc: Plc, paths: readonly string[]): Selection[] {
  let [count, bytes] = [0, 0]
  return paths.map((path) => {
    const selection = select(plc, path)
    count += selection.error ? path.slice(0, maxPathLength).split(/[;,]/).length : selection.refs.length
    for (const { type } of selection.refs) bytes += sizeOf(type)
    if (count > maxPaths || bytes > maxValueBytes)
      throw invalidRequest('variables', `a request covers at most ${maxPaths} paths or indices, and 1 MiB of values`)
    return selection
  })
}

/** One value for each selection; those of one task come from one cycle. */
export function readSelections(plc: Plc, selections: readonly Selection[]): (Value | undefined)[] {
  const all: PortRef[] = []
  for (const { refs } of selections) for (const ref of refs) all.push(ref)
  const values = plc.read(all)
  let next = 0
  return selections.map(({ refs }) => {
    if (refs.length <= 1) return refs.length === 1 ? values[next++] : undefined
    const own = values.slice(next, (next += refs.length))
    return own.flatMap((value, index) => (/:-?\d+\]$/.test(refs[index]?.path ?? '') ? value : [value])) as Value[]
  })
}

/** One item of an answer. Only a flawed value has a `quality`, so that PLCnext's format otherwise stays as it is. */
export interface Outcome {
  value?: Value | null
  quality?: Flaw['grade']
  /** Milliseconds since 1970, as text like the interface's other times. */
  sourceTimestamp?: string
  error?: object
}

export function readOutcomes(plc: Plc, qualities: Qualities, selections: readonly Selection[]): Outcome[] {
  const values = readSelections(plc, selections)
  const findFlaw = qualities.flawFinder()
  return selections.map(({ refs, error }, index) => {
    if (error) return { value: null, error: { domain: 'variables', reason: 'invalidNames', message: error } }
    const [value, flaw] = [values[index], findFlaw(refs)]
    return flaw ? { value, quality: flaw.grade, sourceTimestamp: flaw.sourceTime?.toFixed() } : { value }
  })
}

export const typeNameOf = (type: DataType): string =>
  type.kind === 'string' ? (type.wide ? 'WSTRING' : 'STRING') : formatType(type)
