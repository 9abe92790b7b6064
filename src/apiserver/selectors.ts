import type { JsonObject } from '../resources/schema/crd.ts'
import type { Stored } from './object-store.ts'
import { Refusal } from './refusal.ts'

type Test = (object: Stored) => boolean

const termsOf = (selector: string): string[] => (selector.match(/(\([^)]*\)|[^,])+/g) ?? []).map((term) => term.trim())

function labelTest(term: string): Test {
  const [, not, key, operator, value = ''] =
    /^(!?)\s*([-\w./]+)\s*(?:(==?|!=|<|>|\bin\b|\bnotin\b)\s*(\([-\w.,\s]*\)|[-\w.]*))?$/.exec(term) ?? []
  if (!key || (not && operator) || value.startsWith('(') !== (operator ?? '').endsWith('in')) {
    throw new Refusal('BadRequest', `unable to parse requirement: "${term}"`)
  }
  const values = value.replaceAll(/[()\s]/g, '').split(',')
  return ({ metadata: { labels = {} } }) => {
    const label = Object.hasOwn(labels, key) ? labels[key] : undefined
    if (!operator) return (label === undefined) === Boolean(not)
    if (operator === '<') return Number(label) < Number(value)
    if (operator === '>') return Number(label) > Number(value)
    return (label !== undefined && values.includes(label)) !== ['!=', 'notin'].includes(operator)
  }
}

const ownFields: Record<string, RegExp> = {
  Secret: /^type$/,
  Namespace: /^status\.phase$/,
  Event: /^(type|reason|reportingComponent|involvedObject\.\w+)$/,
}

function fieldTest(kind: string, term: string): Test {
  const [, field = term, operator, value] = /^([\w.]+)(==?|!=)(.*)$/.exec(term) ?? []
  if (!operator || !(/^metadata\.name(space)?$/.test(field) || ownFields[kind]?.test(field))) {
    throw new Refusal('BadRequest', `field label not supported: ${field}`)
  }
  const steps = field.split('.')
  return (object) => {
    const found = steps.reduce<unknown>((inner, step) => (inner as JsonObject | undefined)?.[step], object)
    return ((found ?? '') === value) !== (operator === '!=')
  }
}

/** Whether an object is among those that a list or a watch asks for. */
export function selectorOf(kind: string, namespace: string | undefined, query: URLSearchParams): Test {
  const tests = [
    ...termsOf(query.get('labelSelector') ?? '').map(labelTest),
    ...termsOf(query.get('fieldSelector') ?? '').map((term) => fieldTest(kind, term)),
  ]
  return (object) =>
    object.kind === kind &&
    (!namespace || object.metadata.namespace === namespace) &&
    tests.every((test) => test(object))
}
