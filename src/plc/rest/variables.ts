import * as z from 'zod/mini'
import type { PortRef } from '../../protocol/ports/port-directory.ts'
import { checkedValue } from '../../protocol/ports/values.ts'
import type { Assignment } from '../../protocol/services/plc.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { Plc } from '../plc.ts'
import { maxPaths, outcomeOf, pathsIn, readSelections, select, type Selection } from './hmi-paths.ts'
import type { RestAnswer, RestCall } from './rest-call.ts'
import { invalidRequest, RestError } from './rest-error.ts'

const writes = z
  .array(z.object({ path: z.string(), value: z.unknown(), valueType: z.optional(z.enum(['Constant', 'Variable'])) }))
  .check(z.minLength(1), z.maxLength(maxPaths))

export function readVariables(plc: Plc, { fields, id }: RestCall): RestAnswer {
  const prefix = fields.text('pathPrefix') ?? ''
  const selections = (id ? [id] : pathsIn(fields, 'variables')).map((path) => select(plc, prefix + path))
  const values = readSelections(plc, selections)
  return {
    body: {
      variables: selections.map((selection, index) => ({
        path: selection.path,
        ...outcomeOf(selection, values[index]),
      })),
    },
  }
}

function found(plc: Plc, path: string): Selection {
  const selection = select(plc, path)
  if (selection.error)
    throw new RestError(404, {
      domain: 'variables',
      reason: 'invalidNames',
      message: `${path.slice(0, 200)}: ${selection.error}`,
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
export async function writeVariables(plc: Plc, { fields }: RestCall): Promise<RestAnswer> {
  const prefix = fields.text('pathPrefix') ?? ''
  const { data: items } = writes.safeParse(fields.value('variables'))
  if (!items)
    throw invalidRequest(
      'variables',
      'variables must be a list of path, value and, if any, valueType Constant or Variable',
    )
  const assignments: Assignment[] = []
  const variables = items.map(({ path, value: given, valueType }) => {
    const selection = found(plc, prefix + path)
    const source = (): string => (select(plc, prefix + String(given)).error ? String(given) : prefix + String(given))
    const own = assignmentsOf(
      selection,
      valueType === 'Variable' ? readSelections(plc, [found(plc, source())])[0] : given,
    )
    try {
      for (const assignment of own) plc.checkWrite(assignment)
    } catch (error) {
      throw invalidRequest('variables', `${selection.path}: ${errorMessage(error)}`)
    }
    assignments.push(...own)
    const stored = own.map(({ value }, index) => checkedValue((selection.refs[index] as PortRef).type, value))
    return {
      path: selection.path,
      value: own.length === 1 ? stored[0] : stored.flat(),
      uri: `/_pxc_api/api/variables/${selection.path}`,
    }
  })
  await plc.write(assignments)
  return { body: { variables } }
}
