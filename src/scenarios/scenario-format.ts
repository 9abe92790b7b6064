import type { StartKind } from '../protocol/services/plc.ts'
import type { FieldPath } from '../resources/diagnostic.ts'
import { isMap } from '../resources/reading/manifest.ts'
import { checkValues } from '../resources/schema/check-values.ts'
import type { Schema } from '../resources/schema/crd.ts'
import { didYouMean } from '../resources/suggestion.ts'

type Values = Record<string, unknown>

export interface StepText {
  set?: Values
  force?: Values
  unforce?: string[]
  raise?: string
  restart?: StartKind
  advance?: string
  expect?: Values
  always?: Values
  for?: string
  eventually?: Values
  fault?: string
  within?: string
}

/** One document of a `*.test.yaml` file. */
export interface ScenarioText {
  name: string
  namespace?: string
  node?: string
  nodeLabels?: Record<string, string>
  steps: StepText[]
}

export interface Mistake {
  path: FieldPath
  message: string
}

const text = { type: 'string', minLength: 1 }
const values = { type: 'object', minProperties: 1 }
const duration = { type: 'string', pattern: '^\\d{1,12}(\\.\\d+)?(us|ms|s|m|h)$' }

/** Each action, and the field that gives its duration. */
const actions: Record<string, { schema: object; lasts?: string }> = {
  set: { schema: values },
  force: { schema: values },
  unforce: { schema: { type: 'array', minItems: 1, items: text } },
  raise: { schema: text },
  restart: { schema: { type: 'string', enum: ['cold', 'warm', 'hot'] } },
  advance: { schema: duration },
  expect: { schema: values },
  always: { schema: values, lasts: 'for' },
  eventually: { schema: values, lasts: 'within' },
  fault: { schema: text, lasts: 'within' },
}
const stepFields = {
  ...Object.fromEntries(Object.entries(actions).map(([name, { schema }]) => [name, schema])),
  for: duration,
  within: duration,
}
const scenarioFields = {
  name: { ...text, maxLength: 256 },
  namespace: text,
  node: text,
  nodeLabels: { type: 'object', additionalProperties: { type: 'string' } },
  steps: { type: 'array', minItems: 1, maxItems: 10_000, items: { type: 'object', properties: stepFields } },
}
const scenarioSchema = { type: 'object', required: ['name', 'steps'], properties: scenarioFields } as Schema

function unknownFields(value: object, fields: object, path: FieldPath): Mistake[] {
  const known = Object.keys(fields)
  return Object.keys(value)
    .filter((key) => !known.includes(key))
    .map((key) => ({
      path: [...path, key],
      message: `there is no such field${didYouMean(key, known) || `; use one of ${known.join(', ')}`}`,
    }))
}

function stepMistakes(step: StepText, path: FieldPath): Mistake[] {
  const unknown = unknownFields(step, stepFields, path)
  if (unknown.length > 0) return unknown
  const [action, second] = Object.keys(step).filter((key) => key in actions)
  if (!action) return [{ path, message: `this step does nothing; give one of ${Object.keys(actions).join(', ')}` }]
  if (second) return [{ path: [...path, second], message: `a step does one thing; start another with "- ${second}:"` }]
  const lasts = actions[action]?.lasts
  if (lasts && !(lasts in step)) return [{ path, message: `${action} needs a duration; add "${lasts}: 10s" beside it` }]
  return Object.keys(step)
    .filter((key) => key !== action && key !== lasts)
    .map((key) => ({ path: [...path, key], message: `does not go with ${action}; remove it` }))
}

/** Without mistakes, the value is a `ScenarioText`. */
export function formatMistakes(value: unknown): Mistake[] {
  const mistakes = [
    ...(isMap(value) ? unknownFields(value, scenarioFields, []) : []),
    ...checkValues(value, scenarioSchema),
  ]
  if (mistakes.length > 0) return mistakes
  const { node, nodeLabels, steps } = value as ScenarioText
  if (node && nodeLabels) return [{ path: ['nodeLabels'], message: 'set only one of node and nodeLabels' }]
  return steps.flatMap((step, index) => stepMistakes(step, ['steps', index]))
}
