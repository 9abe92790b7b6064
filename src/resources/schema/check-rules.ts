import type { Environment } from '@marcbachmann/cel-js'
import { canonicalJson } from '../content-hash.ts'
import type { FieldPath } from '../diagnostic.ts'
import { errorMessage } from '../error-message.ts'
import { isJsonObject, memberSchema, type JsonObject, type Rule, type Schema } from './crd.ts'
import type { Problem } from './problem.ts'

interface Place {
  schema: Schema
  path: FieldPath
  value: unknown
  old: unknown
}

const reservedWords = new Set(
  'true false null in as break const continue else for function if import let loop package namespace return'.split(' '),
)
const programs = new Map<string, (context: JsonObject) => unknown>()
let environment: Environment | undefined

function* placesUnder(place: Place): Generator<Place> {
  const { schema, path, value, old } = place
  yield place
  if (Array.isArray(value) && schema.items) {
    for (const [index, item] of value.entries()) {
      yield* placesUnder({ schema: schema.items, path: [...path, index], value: item, old: undefined })
    }
  } else if (isJsonObject(value)) {
    for (const [name, member] of Object.entries(value)) {
      const inner = memberSchema(schema, name)
      const before = isJsonObject(old) ? old[name] : undefined
      if (inner) yield* placesUnder({ schema: inner, path: [...path, name], value: member, old: before })
    }
  }
}

/** CEL tells whole numbers from others, and Kubernetes lets a rule reach a field named `in` as `__in__`. */
function asCel(value: unknown, schema: Schema = {}): unknown {
  if (typeof value === 'number') return schema.type !== 'number' && Number.isInteger(value) ? BigInt(value) : value
  if (Array.isArray(value)) return value.map((item) => asCel(item, schema.items))
  if (!isJsonObject(value)) return value
  const members = Object.entries(value).flatMap(([name, member]) => {
    const names = schema.properties && reservedWords.has(name) ? [name, `__${name}__`] : [name]
    return names.map((each) => [each, asCel(member, memberSchema(schema, name))] as const)
  })
  return new Map(members)
}

function evaluate(cel: Environment, expression: string, context: JsonObject): unknown {
  const program = programs.get(expression) ?? cel.parse(expression)
  programs.set(expression, program)
  return program(context)
}

function brokenRule(cel: Environment, rule: Rule, { schema, path, value, old }: Place): Problem[] {
  if (old === undefined && rule.rule.includes('oldSelf')) return []
  const context = { self: asCel(value, schema), oldSelf: asCel(old ?? null, schema) }
  const field = [...path, ...(rule.fieldPath?.split('.').slice(1) ?? [])]
  try {
    if (evaluate(cel, rule.rule, context) === true) return []
    const worded = rule.messageExpression && String(evaluate(cel, rule.messageExpression, context))
    return [{ type: 'Invalid', path: field, message: worded ?? rule.message ?? `failed rule: ${rule.rule}` }]
  } catch (error) {
    const message = `${errorMessage(error).split('\n')[0]} evaluating rule: ${rule.message ?? rule.rule}`
    return [{ type: 'Invalid', path: field, message }]
  }
}

function repeatedItems({ schema, path, value }: Place): Problem[] {
  const { 'x-kubernetes-list-type': listType = 'atomic', 'x-kubernetes-list-map-keys': keys } = schema
  if (listType === 'atomic' || !Array.isArray(value)) return []
  const seen = new Set<string>()
  return value.flatMap((item: unknown, index): Problem[] => {
    const identity = canonicalJson(keys && isJsonObject(item) ? keys.map((key) => item[key]) : item)
    if (seen.size < seen.add(identity).size) return []
    const message = `repeats ${keys ? `the ${keys.join(' and ')} of ` : ''}an earlier entry; change or remove one`
    return [{ type: 'Duplicate', path: [...path, index], message }]
  })
}

/** Unique list entries and, if the value has its proper shape, the CEL rules. */
export async function checkRules(
  value: unknown,
  old: unknown,
  schema: Schema,
  wellShaped: boolean,
): Promise<Problem[]> {
  const problems: Problem[] = []
  for (const place of placesUnder({ schema, path: [], value, old })) {
    problems.push(...repeatedItems(place))
    for (const rule of (wellShaped && place.schema['x-kubernetes-validations']) || []) {
      environment ??= new (await import('@marcbachmann/cel-js')).Environment({ unlistedVariablesAreDyn: true })
      problems.push(...brokenRule(environment, rule, place))
    }
  }
  return problems
}
