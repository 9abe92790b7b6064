import {
  COLLECTION_STYLE,
  EVENT_ID,
  getScalarValue,
  SCALAR_STYLE,
  type AliasEvent,
  type Event,
  type MappingEvent,
  type ScalarEvent,
  type SequenceEvent,
} from 'js-yaml'
import { formatBytes, readingLimits } from './limits.ts'
import { resolvePlain, type Scalar } from './plain-scalar.ts'
import type { SourceText } from './source-text.ts'

/** A value with its place. An alias shares the node of its anchor. */
export interface YamlNode {
  offset: number
  /** Roughly its bytes once aliases are expanded. */
  weight: number
  depth: number
  scalar?: { value: Scalar; event: ScalarEvent }
  items?: YamlNode[]
  members?: Map<string, { keyOffset: number; node: YamlNode }>
}

type Members = NonNullable<YamlNode['members']>

const nodeWeight = 8
const tagTypes: Record<string, string> = {
  '!!int': 'number',
  '!!float': 'number',
  '!!bool': 'boolean',
  '!!null': 'object',
}

/** Builds the tree of one document with the meaning that kubectl gives it, and refuses what would be ambiguous. */
export class TreeBuilder {
  readonly #source: SourceText
  readonly #events: Event[]
  readonly #anchors = new Map<string, YamlNode>()
  readonly #budget: { aliasBytes: number }
  #next = 0
  #openBrackets = 0

  constructor(source: SourceText, events: Event[], budget: { aliasBytes: number }) {
    this.#source = source
    this.#events = events
    this.#budget = budget
  }

  /** Answers nothing for a document without content. */
  build(): YamlNode | undefined {
    const roots: YamlNode[] = []
    while (this.#next++ < this.#events.length) {
      roots.push(this.#node(0))
      this.#next++
    }
    const [root, second] = roots.filter(({ scalar }) => scalar?.value !== null)
    if (second) throw this.#source.errorAt(second.offset, 'kubectl drops what follows "..."; part documents with "---"')
    return root
  }

  #node(nearOffset: number): YamlNode {
    const event = this.#events[this.#next++] as ScalarEvent | SequenceEvent | MappingEvent | AliasEvent
    if (event.type === EVENT_ID.ALIAS) return this.#alias(event)
    const node = event.type === EVENT_ID.SCALAR ? this.#scalar(event, nearOffset) : this.#collection(event)
    if (node.depth > readingLimits.nesting) {
      throw this.#source.errorAt(node.offset, `values are nested more than ${readingLimits.nesting} deep; flatten them`)
    }
    if (event.anchorStart < 0) return node
    const anchor = this.#source.text.slice(event.anchorStart, event.anchorEnd)
    if (/[^\w-]/.test(anchor))
      throw this.#source.errorAt(event.anchorStart, 'kubectl takes only letters, digits, "-" and "_" in an anchor')
    this.#anchors.set(anchor, node)
    return node
  }

  #alias({ anchorStart, anchorEnd }: AliasEvent): YamlNode {
    const node = this.#anchors.get(this.#source.text.slice(anchorStart, anchorEnd))
    if (!node) {
      const remedy = 'declare it earlier in the same document, or quote text that starts with "*"'
      throw this.#source.errorAt(anchorStart - 1, `this alias has no finished anchor; ${remedy}`)
    }
    this.#budget.aliasBytes -= node.weight
    if (this.#budget.aliasBytes < 0) {
      const limit = formatBytes(readingLimits.aliasBytes)
      throw this.#source.errorAt(anchorStart - 1, `aliases add more than ${limit} to this file; use fewer`)
    }
    return node
  }

  #tag({ tagStart, tagEnd }: ScalarEvent | SequenceEvent | MappingEvent, known: string[]): string {
    const tag = tagStart < 0 ? '' : this.#source.text.slice(tagStart, tagEnd)
    if (!tag || known.includes(tag)) return tag
    throw this.#source.errorAt(tagStart, 'this tag is not supported; remove it, or quote text that starts with "!"')
  }

  #scalar(event: ScalarEvent, nearOffset: number): YamlNode {
    const text = getScalarValue(this.#source.text, event)
    const quoted = event.style === SCALAR_STYLE.SINGLE_QUOTED || event.style === SCALAR_STYLE.DOUBLE_QUOTED
    const offset = event.valueStart < 0 ? nearOffset : event.valueStart - Number(quoted)
    this.#refuseWhatKubectlReadsOtherwise(event, text)
    const tag = event.tagStart < 0 ? '' : this.#tag(event, ['!!str', ...Object.keys(tagTypes)])
    const value = (tag ? tag !== '!!str' : event.style === SCALAR_STYLE.PLAIN) ? resolvePlain(text) : text

    if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) {
      throw this.#source.errorAt(offset, 'JSON cannot hold this number exactly; put it in quotes')
    }
    if (tag in tagTypes && (typeof value !== tagTypes[tag] || (tag === '!!int' && !Number.isInteger(value)))) {
      throw this.#source.errorAt(offset, `this value is not a ${tag}; remove the tag`)
    }
    return { offset, weight: nodeWeight + text.length, depth: 0, scalar: { value, event } }
  }

  #refuseWhatKubectlReadsOtherwise({ style, valueStart, valueEnd }: ScalarEvent, text: string): void {
    const source = this.#source
    if (style === SCALAR_STYLE.PLAIN && this.#openBrackets > 0) {
      if (text.includes('?'))
        throw source.errorAt(valueStart, 'kubectl takes no "?" inside brackets; put this text in quotes')
      if (/^:[,\]}]/.test(source.text.slice(valueEnd, valueEnd + 2))) {
        throw source.errorAt(valueEnd, 'kubectl reads this ":" as text; put a space after it, or quote the text')
      }
    } else if (style >= SCALAR_STYLE.LITERAL_BLOCK && /^\n*\t/.test(text)) {
      const header = source.text.slice(source.text.lastIndexOf('\n', valueStart - 2) + 1, valueStart)
      if (/[|>][-+]?\d/.test(header)) return
      throw source.errorAt(
        valueStart,
        'kubectl takes no tab at the start of a block; begin its first line with spaces only',
      )
    }
  }

  #collection(event: SequenceEvent | MappingEvent): YamlNode {
    const isList = event.type === EVENT_ID.SEQUENCE
    if (event.tagStart >= 0) this.#tag(event, [isList ? '!!seq' : '!!map'])
    const node: YamlNode = { offset: event.start, weight: nodeWeight, depth: 1 }
    if (isList) node.items = []
    else node.members = new Map()
    const written = new Set<string>()
    const brackets = Number(event.style === COLLECTION_STYLE.FLOW)
    this.#openBrackets += brackets
    while (this.#events[this.#next]?.type !== EVENT_ID.POP) {
      const child = node.members ? this.#member(node.members, written, node.offset) : this.#node(node.offset)
      node.items?.push(child)
      node.weight += child.weight
      node.depth = Math.max(node.depth, child.depth + 1)
    }
    this.#openBrackets -= brackets
    this.#next++
    return node
  }

  #member(members: Members, written: Set<string>, nearOffset: number): YamlNode {
    const keyNode = this.#node(nearOffset)
    const key = this.#key(keyNode)
    const node = this.#node(keyNode.offset)
    if (written.has(key)) throw this.#source.errorAt(keyNode.offset, `the key "${key}" appears twice; remove one`)
    if (key === '<<' && keyNode.scalar?.event.style === SCALAR_STYLE.PLAIN) this.#merge(members, node, keyNode.offset)
    else members.set(key, { keyOffset: keyNode.offset, node })
    written.add(key)
    return { ...node, weight: node.weight + keyNode.weight }
  }

  #key({ scalar, offset }: YamlNode): string {
    if (!scalar) throw this.#source.errorAt(offset, 'a key must be text; quote a value that starts with "{" or "["')
    if (typeof scalar.value === 'string') return scalar.value
    const spelled = getScalarValue(this.#source.text, scalar.event)
    if (scalar.value !== null && String(scalar.value) === spelled && !spelled.includes('.')) return spelled
    throw this.#source.errorAt(offset, `kubectl does not read the key ${spelled} as text; write it as "${spelled}"`)
  }

  #merge(members: Members, from: YamlNode, offset: number): void {
    const earlier = new Set(members.keys())
    for (const { members: merged } of from.items ?? [from]) {
      if (!merged) throw this.#source.errorAt(offset, '"<<" takes a map or a list of maps, such as *defaults')
      for (const [key, member] of merged) {
        // YAML lets the written key win here, and kubectl the merged one.
        if (earlier.has(key))
          throw this.#source.errorAt(offset, `"<<" would replace "${key}" for kubectl; move it above that key`)
        if (!members.has(key)) members.set(key, member)
      }
    }
  }
}

/** A fresh JSON value, in which nothing is shared. */
export function valueOf(node: YamlNode): unknown {
  if (node.items) return node.items.map(valueOf)
  if (!node.members) return node.scalar?.value
  return Object.fromEntries(Array.from(node.members, ([key, member]) => [key, valueOf(member.node)]))
}
