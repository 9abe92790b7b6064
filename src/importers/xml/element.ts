import type { Location, SourceText } from '../../resources/reading/source-text.ts'

/** Something of a file that the result does not hold, or holds differently. */
export interface Remark {
  location: Location
  message: string
}

export interface ElementContent {
  name: string
  attributes: Record<string, string>
  children: XmlElement[]
  text: string
}

/** These describe the file, and not the plant. */
const formalAttribute = /^(xmlns(:.*)?|xsi:.*|schemaVersion)$/

/**
 * An element whose values are text exactly as written. It remembers what has been taken from it,
 * so that whatever no converter has asked for can be listed.
 */
export class XmlElement {
  readonly name: string
  readonly #content: ElementContent
  readonly #source: SourceText
  readonly #offset: number
  readonly #takenAttributes = new Set<string>()
  readonly #remarks: Remark[] = []
  #taken = false
  #textTaken = false
  #leftOut = false

  constructor(content: ElementContent, source: SourceText, offset: number) {
    this.name = content.name
    this.#content = content
    this.#source = source
    this.#offset = offset
  }

  locate(attribute?: string): Location {
    const pattern = /\s+([^\s=]+)\s*=\s*(?:"[^"]*"|'[^']*')|<[^\s/>]+/dy
    pattern.lastIndex = this.#offset
    for (let match; attribute && (match = pattern.exec(this.#source.text));) {
      if (match[1] === attribute) return this.#source.locate(match.indices?.[1]?.[0] ?? match.index)
    }
    return this.#source.locate(this.#offset)
  }

  /** An empty value counts as none. Letter case in the name is ignored, as the vendor's own manual varies it. */
  attribute(name: string): string | undefined {
    const written = this.#spelling(name)
    this.#takenAttributes.add(written)
    return this.#content.attributes[written] || undefined
  }

  has(attribute: string): boolean {
    return Object.hasOwn(this.#content.attributes, this.#spelling(attribute))
  }

  text(): string {
    this.#textTaken = true
    return this.#content.text.trim()
  }

  /** The descendants along these names; `*` is any name. */
  all(...[name = '*', ...rest]: string[]): XmlElement[] {
    const matches = this.#content.children.filter(
      (child) => name === '*' || child.name.toLowerCase() === name.toLowerCase(),
    )
    for (const child of matches) child.#taken = true
    return rest.length > 0 ? matches.flatMap((child) => child.all(...rest)) : matches
  }

  first(...names: string[]): XmlElement | undefined {
    const [first, ...others] = this.all(...names)
    for (const other of others) other.leaveOut(`only the first <${other.name}> counts`)
    return first
  }

  remark(message: string, attribute?: string): void {
    this.#remarks.push({ location: this.locate(attribute && this.#spelling(attribute)), message })
  }

  /** Lists the element, with all that it holds, as left out. */
  leaveOut(reason: string): void {
    if (!this.#leftOut) this.remark(`left out ${this.#label()}: ${reason}`)
    this.#leftOut = true
  }

  leaveOutAttribute(name: string, reason: string): void {
    if (this.attribute(name) !== undefined) this.remark(`left out ${name} of ${this.#label()}: ${reason}`, name)
  }

  /** The remarks made so far, and one for everything that nobody has taken. None quotes a value other than a name. */
  remarks(): Remark[] {
    if (this.#leftOut) return this.#remarks
    const unknown = 'Edgewright has nothing that corresponds to it'
    for (const name of Object.keys(this.#content.attributes)) {
      if (!this.#takenAttributes.has(name) && !formalAttribute.test(name)) this.leaveOutAttribute(name, unknown)
    }
    if (!this.#textTaken && this.text()) this.remark(`left out the text in ${this.#label()}: ${unknown}`)
    for (const child of this.#content.children) {
      const { attributes, children, text } = child.#content
      // An empty list, such as <TaskEvents />, says nothing.
      const isEmptyList =
        child.name.endsWith('s') && children.length + Object.keys(attributes).length + text.trim().length === 0
      if (!child.#taken && !isEmptyList) child.leaveOut(unknown)
    }
    return [...this.#remarks, ...this.#content.children.flatMap((child) => child.remarks())]
  }

  #spelling(name: string): string {
    if (Object.hasOwn(this.#content.attributes, name)) return name
    return Object.keys(this.#content.attributes).find((each) => each.toLowerCase() === name.toLowerCase()) ?? name
  }

  #label(): string {
    const { name } = this.#content.attributes
    return name ? `<${this.name} name="${name}">` : `<${this.name}>`
  }
}
