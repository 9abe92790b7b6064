import * as z from 'zod/mini'
import { checkedValue } from '../../ports/values.ts'
import type { Assignment } from '../../protocol/services/plc.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { Plc } from '../plc.ts'
import type { Qualities } from '../quality/qualities.ts'
import { maxPaths, pathsIn, prefixIn, readOutcomes, readSelections, type Selection, selectAll } from './hmi-paths.ts'
import type { RestAnswer, RestCall } from './rest-call.ts'
import { invalidRequest, RestError } from './rest-error.ts'

const writes = z
  .array(z.object({ path: z.string(), value: z.unknown(), valueType: z.optional(z.enum(['Constant', 'Variable'])) }))
  .check(z.minLength(1), z.maxLength(maxPaths))

export function readVariables(plc: Plc, qualities: Qualities, { fields, id }: RestCall): RestAnswer {
  const prefix = prefixIn(fields, 'variables')
  const selections = selectAll(
    plc,
    (id ? [id] : pathsIn(fields, 'variables')).map((path) => prefix + path),
  )
  const outcomes = readOutcomes(plc, qualities, selections)
  return { body: { variables: selections.map(({ path }, index) => ({ path, ...outcomes[index] })) } }
}

function found(selection: Selection): Selection {
  if (selection.error)
    throw new RestError(404, {
      domain: 'variables',
      reason: 'invalidNames',
      message: `${selection.path.slice(0, 200)}: ${selection.error}`,
    })
  return selection
}

/** An index list takes its elements from one flat list. */
function assignmentsOf({ path, refs }: Selection, value: unknown): Assignment[] {
  if (refs.length === 1) return refs.map((ref) => ({ path: ref.path, value }))
  const left: unknown[] = Array.isArray(value) ? [...(value as unknown[])] : []
  const assignments = refs.map((ref) => ({
    path: ref.path,
    value: ref.type.kind === 'array' && ref.path.includes(':') ? left.splice(0, ref.type.count) : left.shift(),
  }))
  if (left.length > 0) throw invalidRequest('variables', `${path}: there are more values than indices`)
  return assignments
}

/** All of a request's values are written, or none. */
export async function writeVariables(plc: Plc, qualities: Qualities, { fields }: RestCall): Promise<RestAnswer> {
  const prefix = prefixIn(fields, 'variables')
  const { data: items } = writes.safeParse(fields.value('variables'))
  if (!items)
    throw invalidRequest(
      'variables',
      'variables must be a list of path, value and, if any, valueType Constant or Variable',
    )
  const assignments: Assignment[] = []
  const selections = selectAll(
    plc,
    items.map(({ path }) => prefix + path),
  ).map(found)
  const sources = items.filter(({ valueType }) => valueType === 'Variable').map(({ value }) => prefix + String(value))
  // A path to copy from may also be a full one.
  const sourcePaths = selectAll(plc, sources).map(({ path, error }) => (error ? path.slice(prefix.length) : path))
  const copied = readSelections(plc, selectAll(plc, sourcePaths).map(found))
  const stored = selections.map((selection, index) => {
    const { value: given, valueType } = items[index] ?? {}
    const own = assignmentsOf(selection, valueType === 'Variable' ? copied.shift() : given)
    try {
      for (const assignment of own) plc.checkWrite(assignment)
    } catch (error) {
      throw invalidRequest('variables', `${selection.path}: ${errorMessage(error)}`)
    }
    assignments.push(...own)
    const [ref, ...more] = selection.refs
    return ref?.type.kind === 'elementary' && more.length === 0 ? checkedValue(ref.type, own[0]?.value) : undefined
  })
  await plc.write(assignments)
  // A program may have changed a value again by now, but only reading tells the members that a write left out.
  const present = readOutcomes(
    plc,
    qualities,
    selectAll(
      plc,
      selections.map(({ path }) => path),
    ),
  )
  const variables = selections.map(({ path }, index) => ({
    path,
    value: stored[index] ?? present[index]?.value,
    quality: present[index]?.quality,
    uri: `/_pxc_api/api/variables/${path}`,
  }))
  return { body: { variables } }
}
