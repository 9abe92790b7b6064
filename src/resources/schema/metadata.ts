import type { ObjectMeta } from '../resource.ts'
import type { Schema } from './crd.ts'
import type { Problem } from './problem.ts'

const maxAnnotationBytes = 256 * 1024
const text: Schema = { type: 'string' }
const whole: Schema = { type: 'integer' }
const texts: Schema = { type: 'object', additionalProperties: text }
const objects: Schema = { type: 'array', items: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true } }

export const metadataSchema: Schema = {
  type: 'object',
  description: 'The name, labels and bookkeeping of the object.',
  default: {},
  properties: {
    name: text,
    generateName: text,
    namespace: text,
    labels: texts,
    annotations: texts,
    finalizers: { type: 'array', items: text },
    ownerReferences: objects,
    managedFields: objects,
    uid: text,
    selfLink: text,
    resourceVersion: text,
    generation: whole,
    creationTimestamp: text,
    deletionTimestamp: text,
    deletionGracePeriodSeconds: whole,
  },
}

const isDnsLabel = (name: string): boolean => /^[a-z\d]([-a-z\d]{0,61}[a-z\d])?$/.test(name)
const isLabelWord = (word: string): boolean => /^[A-Za-z\d]([-\w.]{0,61}[A-Za-z\d])?$/.test(word)

export function isObjectName(name: string): boolean {
  return name.length <= 253 && name.split('.').every((step) => /^[a-z\d]([-a-z\d]*[a-z\d])?$/.test(step))
}

function isLabelKey(key: string): boolean {
  const [word = '', prefix, ...more] = key.split('/').reverse()
  return more.length === 0 && isLabelWord(word) && (prefix === undefined || isObjectName(prefix))
}

const wordRule = 'at most 63 letters, digits, "-", "_" or ".", beginning and ending with a letter or digit'
const siteRule = 'must be at most 63 lower-case letters, digits or "-"'
const nameRule = 'must be lower-case letters, digits, "-" or ".", and begin and end with a letter or digit'

/** The rules that Kubernetes has for names, labels and annotations. */
export function checkMetadata(kind: string, { name, namespace, labels = {}, annotations = {} }: ObjectMeta): Problem[] {
  const problems: Problem[] = []
  const refuse = (field: string[], message: string, type: Problem['type'] = 'Invalid'): unknown =>
    problems.push({ type, path: ['metadata', ...field], message })

  if (!name) refuse(['name'], 'is required; add it', 'Required')
  else if (kind === 'Namespace' ? !isDnsLabel(name) : !isObjectName(name)) {
    refuse(['name'], kind === 'Namespace' ? siteRule : `${nameRule}; spec.name takes other names where a kind has it`)
  }
  if (namespace && !isDnsLabel(namespace)) refuse(['namespace'], siteRule)
  for (const [key, value] of Object.entries(labels)) {
    if (!isLabelKey(key)) refuse(['labels', key], `a key is an optional domain and "/", then ${wordRule}`)
    else if (value !== '' && !isLabelWord(value)) refuse(['labels', key], `a value is ${wordRule}`)
  }
  let bytes = 0
  for (const [key, value] of Object.entries(annotations)) {
    bytes += key.length + Buffer.byteLength(value)
    if (!isLabelKey(key.toLowerCase()))
      refuse(['annotations', key], `a key is an optional domain and "/", then ${wordRule}`)
  }
  if (bytes > maxAnnotationBytes) refuse(['annotations'], `may hold at most ${maxAnnotationBytes} bytes`, 'TooLong')
  return problems
}
